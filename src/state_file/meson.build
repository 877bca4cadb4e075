state_file_sources = files(
  'database.c',
  'records.c',
  'restore.c',
  'route_ids.c',
)
