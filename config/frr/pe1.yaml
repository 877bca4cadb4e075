# A PE whose routes and SIDs all come from FRR. Each port gets a tap of its own name.
kernel: {follow: true}
ports:
  - {name: core0, interface: eth0, mtu: 1600}
  - {name: core1, interface: eth1, mtu: 1600}
  - {name: ce-red, interface: eth2, vrf: red, edge: true, addresses: [192.0.2.1/24, 2001:db8:a::1/64]}
  - {name: ce-blue, interface: eth3, vrf: blue, edge: true, addresses: [192.0.2.1/24, 2001:db8:a::1/64]}
locators:
  - {prefix: fcbb:bb00::/32, block-len: 32, node-len: 16, function-len: 16, flavor: next-csid}
