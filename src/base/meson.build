base_sources = files(
  'address.c',
  'faults.c',
  'pool.c',
)
