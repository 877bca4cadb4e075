# The P router between pe1.yaml and pe2.yaml. It knows nothing of the customer's addresses.
node:
  source: 2001:db8:b2:2::1

ports:
  - {name: west, interface: west, mtu: 1600, addresses: [2001:db8:0:12::2/64]}
  - {name: east, interface: east, mtu: 1600, addresses: [2001:db8:0:23::2/64]}

locators:
  - {prefix: 2001:db8:b2::/48, block-len: 48, node-len: 16, function-len: 16, flavor: replace-csid}

sids:
  # Takes the next CSID from the SRH, and with psp removes the SRH if that CSID is the last.
  - {sid: 2001:db8:b2:2:1::, behavior: End, flavors: [psp]}
  # The same, but down one link whatever the routes say.
  - {sid: 2001:db8:b2:2:3::, behavior: End.X, via: [{port: east, address: 2001:db8:0:23::3}]}

routes:
  - {prefix: 2001:db8:b2:1::/64, via: [{port: west, address: 2001:db8:0:12::1}]}
  - {prefix: 2001:db8:b2:3::/64, via: [{port: east, address: 2001:db8:0:23::3}]}
