# The EVPN agent of pe3, whose SIDs have the other flavor.
router-id: 10.0.3.2
address: 2001:db8:0:3::2
locator: {prefix: 2001:db8:b2:3::/64, flavor: replace-csid}

services:
  - {name: blue, id: 10, route-targets: ["65000:10"], ports: [blue]}
  - {name: red, id: 20, route-targets: ["65000:20"], ports: [red]}
  - {name: green, id: 21, route-targets: ["65000:21"], ports: [{port: red, vlan: 321}]}
  - {name: wire, id: 30, type: vpws, route-targets: ["65000:30"], ports: [wire], local-id: 3, remote-id: 1}
