yaml_sources = files(
  'census.c',
  'clean.c',
  'decode.c',
  'tree.c',
)
