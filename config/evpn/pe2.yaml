# A PE of `scripts/lab --evpn`, with one link of the bonded customer. The agent adds all that is EVPN; see pe2-evpn.yaml.
node:
  source: 2001:db8:0:2::2

ports:
  - {name: core, interface: core, mtu: 1600, addresses: [2001:db8:0:2::2/64]}
  # A port routes until the agent has attached it, so these are in a VRF that leads nowhere.
  - {name: blue, interface: blue, vrf: unattached}
  - name: ce
    vrf: unattached
    bond:
      members: [{interface: ce}]
      # pe1 and pe2 have the same system, and port numbers of their own.
      lacp: {system: "02:00:00:00:ce:00", first-port: 101}

routes:
  - {prefix: "::/0", via: [{port: core, address: 2001:db8:0:2::1}]}
