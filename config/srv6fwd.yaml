# A PE with one customer. Copy it to /etc/srv6fwd/srv6fwd.yaml, and put in your own NICs and CPUs.
node: {source: fcbb:bb00:1::1}
dataplane: {control-cpu: 0, workers: [2, 3], state-file: /var/lib/srv6fwd/state}
ports:
  - {name: ce, device: 0000:3b:00.0, vrf: red, edge: true, addresses: 192.0.2.1/24}
  - {name: core, device: 0000:3b:00.1, mtu: 1600, addresses: 2001:db8:0:12::1/64}
locators:
  - {prefix: fcbb:bb00::/32, block-len: 32, node-len: 16, function-len: 16, flavor: next-csid}
sids:
  - {sid: fcbb:bb00:1::, behavior: End}
  - {sid: fcbb:bb00:1:e001::, behavior: End.DT46, vrf: red}
routes:
  - {prefix: fcbb:bb00::/32, via: 2001:db8:0:12::2}
  - {prefix: 198.51.100.0/24, vrf: red, segments: [fcbb:bb00:2::, fcbb:bb00:3:e001::]}
