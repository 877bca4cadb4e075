# A P router whose routes and SIDs all come from FRR.
kernel: {follow: true}
ports:
  - {name: core0, interface: eth0, mtu: 1600}
  - {name: core1, interface: eth1, mtu: 1600}
  - {name: core2, interface: eth2, mtu: 1600}
locators:
  - {prefix: fcbb:bb00::/32, block-len: 32, node-len: 16, function-len: 16, flavor: next-csid}
