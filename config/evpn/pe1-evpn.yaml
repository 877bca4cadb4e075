# The EVPN agent of pe1.
router-id: 10.0.1.2
address: 2001:db8:0:1::2
locator: {prefix: fcbb:bb00:1::/48, flavor: next-csid}

ethernet-segments:
  - {name: customer, esi: "00:00:00:00:00:00:00:00:ce:01", port: ce, mode: all-active}

services:
  - {name: blue, id: 10, route-targets: ["65000:10"], ports: [blue, ce]}
  - {name: red, id: 20, route-targets: ["65000:20"], ports: [red]}
  - {name: green, id: 21, route-targets: ["65000:21"], ports: [{port: red, vlan: 21}, {port: ce, vlan: 21}]}
  - {name: wire, id: 30, type: vpws, route-targets: ["65000:30"], ports: [wire], local-id: 1, remote-id: 3}
