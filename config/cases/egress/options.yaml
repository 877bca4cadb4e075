# The MACs depend on the machine, so they are left out of the comparison.
ignore: [macs]
