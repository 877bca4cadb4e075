# A PE of `scripts/lab --evpn`. The agent adds all that is EVPN; see pe3-evpn.yaml.
node:
  source: 2001:db8:0:3::2

ports:
  - {name: core, interface: core, mtu: 1600, addresses: [2001:db8:0:3::2/64]}
  # A port routes until the agent has attached it, so these are in a VRF that leads nowhere.
  - {name: blue, interface: blue, vrf: unattached}
  - {name: red, interface: red, vrf: unattached}
  - {name: wire, interface: wire, vrf: unattached}

routes:
  - {prefix: "::/0", via: [{port: core, address: 2001:db8:0:3::1}]}
