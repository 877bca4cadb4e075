base_sources = files(
  'address.c',
  'diagnostics.c',
  'event_log.c',
  'index.c',
  'pool.c',
  'scratch.c',
)
