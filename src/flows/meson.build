flows_sources = files(
  'cache.c',
  'collectors.c',
  'drop_codes.c',
  'exporter.c',
  'flow.c',
  'ipfix.c',
  'ipfix_templates.c',
  'sflow.c',
)
