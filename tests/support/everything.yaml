# One node with every behavior and flavor, for the fuzzers and the tests that compare code paths.
node: {source: 2001:db8::1, stamp-reflector: true}
ports:
  - {name: core, device: "net_null0,no-rx=1", mac: 02:00:00:00:00:01, addresses: [2001:db8:a::1/64]}
  - {name: small, device: "net_null1,no-rx=1", mac: 02:00:00:00:00:02, mtu: 1280, addresses: [2001:db8:b::1/64]}
  - {name: ce, device: "net_null2,no-rx=1", mac: 02:00:00:00:00:03, vrf: red, edge: true, filter: rules,
     addresses: [2001:db8:c::1/64, 192.0.2.1/24]}
  - {name: ac, device: "net_null3,no-rx=1", mac: 02:00:00:00:00:04}
  - {name: core.7, parent: core, vlan: 7, addresses: [2001:db8:7::1/64, 198.51.100.1/24], filter: rules,
     verify-source: loose}
  - {name: core.6, parent: core, vlan: 6, verify-source: strict, shape-mbps: 0.5}
  - {name: core.5, parent: core, vlan: 5, require-hmac: true}
  - {name: ac.8, parent: ac, vlan: 8, qos: gold}
  - {name: ac.9, parent: ac, vlan: 9, xconnect: short}
  - {name: ac.2, parent: ac, vlan: 2}
  - {name: ac.3, parent: ac, vlan: 3, mtu: 1300}
  - {name: ac.4, parent: ac, vlan: 4}
  - {name: ac.6, parent: ac, vlan: 6}
  - {name: ac.7, parent: ac, vlan: 7, shutdown: true}
  - {name: ac.10, parent: ac, vlan: 10}
neighbors:
  - {port: core, address: fe80::2, mac: 02:00:00:00:01:02}
  - {port: small, address: fe80::2, mac: 02:00:00:00:02:02}
  - {port: core.7, address: fe80::2, mac: 02:00:00:00:07:02}
  - {port: ce, address: 192.0.2.2, mac: 02:00:00:00:03:02}
locators:
  - {prefix: fc00::/32, block-len: 32, node-len: 16, function-len: 16, flavor: next-csid}
  - {prefix: fc01::/32, block-len: 32, node-len: 16, function-len: 16, flavor: replace-csid}
  - {prefix: fc02::/32, block-len: 32, node-len: 16, function-len: 16, flavor: replace-csid, csid-len: 16}
  - {prefix: fc03::/32, block-len: 32, node-len: 16, function-len: 16, flavor: next-and-replace-csid, csid-len: 16}
  - {prefix: fc04::/32, block-len: 32, node-len: 32, flavor: next-and-replace-csid}
  - {prefix: fc05::/32, block-len: 32, node-len: 16, flavor: replace-csid-01, argument-len: 8}
  - {prefix: fc06::/32, block-len: 32, node-len: 16, flavor: next-and-replace-csid-01}
  - {prefix: fc07::/28, block-len: 28, node-len: 12, flavor: next-csid}
  - {prefix: fc08::/32, block-len: 32, node-len: 16}
x-hop: &hop {port: core, address: fe80::2}
sids:
  - {sid: fc00:0:1::, behavior: End, flavors: [psp, usd]}
  - {sid: fc00:0:2::, behavior: End.X, flavors: [usp, usd], via: [*hop, {port: small, address: fe80::2}]}
  - {sid: fc00:0:3::, behavior: End.T, flavors: [usd], vrf: red}
  - {sid: fc00:0:4::, behavior: End.B6.Encaps, policy: long}
  - {sid: fc00:0:5::, behavior: End.B6.Encaps.Red, flavors: [usd], policy: own}
  - {sid: fc00:0:6::, behavior: End.BM, flavors: [usd], labels: [16, 17], via: *hop}
  - {sid: fc00:0:7::, behavior: End.LBS, target-block: fc03::/48}
  - {sid: fc00:0:8::, behavior: End.DT46, vrf: red}
  - {sid: fc00:0:1:9::, behavior: End.DX4, via: {port: ce, address: 192.0.2.2}}
  - {sid: fc01:0:1:1::, behavior: End, flavors: [psp, usp, usd]}
  - {sid: fc01:0:1:2::, behavior: End.XLBS, target-block: fc09::/24, via: *hop}
  - {sid: fc01:0:1:3::, behavior: End.DT2M, bridge: blue}
  - {sid: fc02:0:1::, behavior: End, flavors: [psp]}
  - {sid: fc02:0:1:2::, behavior: End.X, via: {port: core.7, address: fe80::2}}
  - {sid: fc03:0:1::, behavior: End, flavors: [psp]}
  - {sid: fc03:0:1:2::, behavior: End.T}
  - {sid: fc03:0:3::, behavior: End.LBS, target-block: fc00::/32}
  - {sid: fc04:0:0:1::, behavior: End, flavors: [psp]}
  - {sid: fc05:0:1::, behavior: End, flavors: [psp]}
  - {sid: fc05:0:2::, behavior: End.XPS, target-block: fc09::/48, via: *hop}
  - {sid: fc06:0:1::, behavior: End, flavors: [psp]}
  - {sid: fc06:0:2::, behavior: End.XPS, target-block: fc09::/24, via: *hop}
  - {sid: fc07:0:100::, behavior: End, flavors: [psp, usd]}
  - {sid: fc08:0:1::, behavior: End, flavors: [psp]}
  - {sid: fc08:0:2::, behavior: End.DX6, via: {port: ce}}
  - {sid: fc08:0:3::, behavior: End.DT6}
  - {sid: fc08:0:4::, behavior: End.DT4, vrf: red}
  - {sid: fc08:0:5::, behavior: End.DX2, port: ac.9}
  - {sid: fc08:0:6::, behavior: End.DX2V, vlans: [{vlan: 8, port: ac.8}, {vlan: 5, port: ac}]}
  - {sid: fc08:0:7::, behavior: End.DT2U, bridge: blue}
  - {sid: fc08:0:8::, behavior: End.DT2M, bridge: blue}
policies:
  - {name: short, segments: [fc00:0:100::, fc00:0:200:e001::]}
  - {name: marked, dscp: af31, segments: [fc00:0:100::]}
  - {name: own, segments: [fc08:0:1::, fc00:0:1::, fc00:0:8::]}
  - {name: loop, segments: [2001:db8:1007::1]}
  - {name: inserted, headend: H.Insert, segments: [fc00:0:1::, fd00::1]}
  - name: watched
    when-down: route
    probe: {}
    candidates: [{preference: 2, segments: [2001:db8:c::1]}, {preference: 1, segments: [fc00:0:100::]}]
  - name: long
    dscp: 5
    headend: H.Encaps
    segment-lists:
      - {weight: 2, segments: [fd00::1, fd00::2, fd00::3, fd00::4, fd00::5, fd00::6, fd00::7]}
      - {segments: [fc01:0:100:1::, fc01:0:200:1::]}
routes:
  - {prefix: ::/1, via: *hop}
  - {prefix: fc00::/8, via: [*hop, {port: core.7, address: fe80::2, weight: 2}]}
  - {prefix: fd00::/8, via: {port: small, address: fe80::2}, backup: {policy: short}}
  - {prefix: fe00::/7, via: *hop}
  - {prefix: 2001:db8:1007::/48, policy: loop}
  - {prefix: 2001:db8::/48, policy: inserted}
  - {prefix: 0.0.0.0/0, via: {port: small, address: fe80::2}}
  - {prefix: 10.0.0.0/16, vrf: red, policy: short}
  - {prefix: 10.1.0.0/16, vrf: red, policy: long}
  - {prefix: 10.2.0.0/16, vrf: red, policy: own}
  - {prefix: 10.0.0.0/30, vrf: red, policy: marked}
  - {prefix: 10.3.0.0/16, vrf: red, discard: true}
  - {prefix: 10.3.0.0/24, vrf: red, via: {address: 10.3.0.9, recursive: true}}
  - {prefix: 169.0.0.0/8, vrf: red, via: [{address: fc00:0:9::, recursive: true, vrf: default}, 192.0.2.2]}
  - {prefix: 169.1.0.0/16, via: {address: 169.1.0.9, recursive: true}}
  - {prefix: 169.1.0.0/16, distance: 9, headend: H.Encaps, segments: [fc00:0:100::, fd00::1]}
  - {prefix: 2000::/3, vrf: red, policy: long}
filters:
  - name: rules
    rules:
      - {destination: 10.1.0.0/16, dscp: 0, protocol: icmp, discard: true}
      - {destination: 10.2.0.0/16, source-port: 0-7, set-dscp: 46}
      - {source: 2001:db8::2, protocol: udp, destination-port: 0, policy: watched}
      - {source: 2001:db8::3, protocol: ipip, discard: true}
      - {destination: fc00::/16, set-dscp: 1, police: {mbps: 1000}}
qos-profiles:
  - {name: gold, classes: [{name: voice, dscp: [ef, 1], priority: true}, {name: rest, weight: 3}]}
bridges:
  - name: blue
    ports: [ac, ac.8]
    macs: [{mac: 02:aa:00:00:00:01, policy: short}, {mac: 02:aa:00:00:00:02, port: ac}]
    flood: [short, long]
    esi-filters: [{argument: 1, ports: [ac]}]
    mac-limit: 4
attachments:
  - {port: ac.2, bridge: blue}
  - {port: ac.3, bridge: blue}
  - {port: ac.4, bridge: blue}
  - {port: ac.7, bridge: blue}
  - {port: ac.6, segments: [fc00:0:100:e002::]}
  - {port: ac.10, discard: true}
ethernet-segments:
  - {name: both, argument: 2, ports: [ac.2, {port: ac.3, designated-forwarder: true}]}
  - {name: one, argument: 3, mode: single-active, ports: [ac.4]}
macs:
  - {bridge: blue, mac: 02:aa:00:00:00:03, segment-lists: [{segments: fc00:0:100:e003::}, {segments: fc00:0:200:e003::}]}
  - {bridge: blue, mac: 02:aa:00:00:00:04, port: ac.4, policy: marked}
  - {bridge: blue, mac: 02:aa:00:00:00:05, port: ac.3, static: true}
  - {bridge: blue, mac: 02:aa:00:00:00:06, discard: true}
floods:
  - bridge: blue
    name: pe2
    segments: [fc00:0:100:e004::]
    from: [{ethernet-segment: both, segments: [fc00:0:100:e004:7::]}, {ethernet-segment: one, discard: true}]
  - {bridge: blue, name: itself, segments: [fc08:0:5::]}
  - {bridge: blue, name: watched, policy: watched}
