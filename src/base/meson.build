base_sources = files(
  'address.c',
  'event_log.c',
  'faults.c',
  'index.c',
  'pool.c',
  'scratch.c',
)
