# The egress PE: the mirror image of pe1.yaml.
node:
  source: 2001:db8:b2:3::1          # of the headers that this node pushes

ports:
  - name: ce                        # towards the customer
    interface: ce
    vrf: red
    edge: true                      # nothing from here may address a SID
    addresses: [198.51.100.1/24, 2001:db8:b::1/64]
  - name: core
    interface: core
    mtu: 1600                       # room for the pushed header
    addresses: [2001:db8:0:23::3/64]

# A CSID is a node and a function together, under a 48-bit block.
locators:
  - {prefix: 2001:db8:b2::/48, block-len: 48, node-len: 16, function-len: 16, flavor: replace-csid}

sids:
  - {sid: 2001:db8:b2:3:1::, behavior: End, flavors: [psp]}
  - {sid: 2001:db8:b2:3:e001::, behavior: End.DT46, vrf: red}

# The first segment becomes the destination; up to four more share each entry of the SRH.
policies:
  - {name: to-pe1, segments: [2001:db8:b2:2:1::, 2001:db8:b2:1:e001::]}

routes:
  - {prefix: 2001:db8:b2::/48, via: [{port: core, address: 2001:db8:0:23::2}]}
  - {prefix: 192.0.2.0/24, vrf: red, policy: to-pe1}
  - {prefix: 2001:db8:a::/64, vrf: red, policy: to-pe1}
