# The bonded customer's switch in `scripts/lab --evpn`, where the kernel has no bonding driver.
ports:
  - {name: uplink, bond: {members: [{interface: to-pe1}, {interface: to-pe2}]}}
  - {name: host, interface: host}

bridges:
  - {name: switch, ports: [uplink, host]}
