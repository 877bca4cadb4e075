base_sources = files(
  'address.c',
  'faults.c',
  'index.c',
  'pool.c',
  'scratch.c',
)
