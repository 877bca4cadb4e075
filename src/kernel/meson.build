kernel_sources = files(
  'linux/messages.c',
  'linux/netlink.c',
  'linux/taps.c',
  'linux/view.c',
  'mirror.c',
  'mirror/batch.c',
  'mirror/interfaces.c',
  'mirror/routes.c',
  'mirror/sids.c',
  'mirror/targets.c',
  'settings.c',
  'skips.c',
)
