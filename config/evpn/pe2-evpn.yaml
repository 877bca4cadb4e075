# The EVPN agent of pe2.
router-id: 10.0.2.2
address: 2001:db8:0:2::2
locator: {prefix: fcbb:bb00:2::/48, flavor: next-csid}

ethernet-segments:
  - {name: customer, esi: "00:00:00:00:00:00:00:00:ce:01", port: ce, mode: all-active}

services:
  - {name: blue, id: 10, route-targets: ["65000:10"], ports: [blue, ce]}
  - {name: green, id: 21, route-targets: ["65000:21"], ports: [{port: ce, vlan: 21}]}
