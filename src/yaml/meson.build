yaml_sources = files(
  'clean.c',
  'decode.c',
  'prescan.c',
  'tree.c',
)
