# The ingress PE of a small uSID (NEXT-CSID) network:
#
#   192.0.2.0/24 -- pe1 ---- p ---- pe2 -- 198.51.100.0/24
#
# Replace each "interface" with your own, or with "device: 0000:3b:00.0" for a NIC on vfio-pci.
node:
  source: fcbb:bb00:1::1            # of the headers that this node pushes

ports:
  - name: ce                        # towards the customer
    interface: ce
    vrf: red
    edge: true                      # nothing from here may address a SID
    addresses: [192.0.2.1/24, 2001:db8:a::1/64]
  - name: core
    interface: core
    mtu: 1600                       # room for the pushed header
    addresses: [2001:db8:0:12::1/64]

# Every SID under this prefix, here or elsewhere, has a 32-bit block and 16-bit CSIDs.
locators:
  - {prefix: fcbb:bb00::/32, block-len: 32, node-len: 16, function-len: 16, flavor: next-csid}

sids:
  - {sid: fcbb:bb00:1::, behavior: End, flavors: [psp, usd]}    # uN
  - {sid: fcbb:bb00:1:e001::, behavior: End.DT46, vrf: red}     # uDT46

# Both segments fit in one address, so no SRH is pushed.
policies:
  - {name: to-pe2, segments: [fcbb:bb00:2::, fcbb:bb00:3:e001::]}

routes:
  - {prefix: fcbb:bb00::/32, via: [{port: core, address: 2001:db8:0:12::2}]}
  - {prefix: 198.51.100.0/24, vrf: red, policy: to-pe2}
  - {prefix: 2001:db8:b::/64, vrf: red, policy: to-pe2}
