# The P router between pe1.yaml and pe2.yaml. It knows nothing of the customer's addresses.
node:
  source: fcbb:bb00:2::1

ports:
  - {name: west, interface: west, mtu: 1600, addresses: [2001:db8:0:12::2/64]}
  - {name: east, interface: east, mtu: 1600, addresses: [2001:db8:0:23::2/64]}

locators:
  - {prefix: fcbb:bb00::/32, block-len: 32, node-len: 16, function-len: 16, flavor: next-csid}

sids:
  # uN: shifts its own CSID out of the destination and routes on the next.
  - {sid: fcbb:bb00:2::, behavior: End, flavors: [psp, usd]}
  # uA: a local CSID, which sends the packet down one link whatever the routes say.
  - {sid: fcbb:bb00:e003::, behavior: End.X, node-len: 0, via: [{port: east, address: 2001:db8:0:23::3}]}

routes:
  - {prefix: fcbb:bb00:1::/48, via: [{port: west, address: 2001:db8:0:12::1}]}
  - {prefix: fcbb:bb00:3::/48, via: [{port: east, address: 2001:db8:0:23::3}]}
