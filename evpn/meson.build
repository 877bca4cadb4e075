agent_dir = get_option('datadir') / 'srv6fwd-evpn'
install_subdir('srv6fwd_evpn', install_dir: agent_dir, exclude_directories: '__pycache__')
install_data('srv6fwd-evpn', install_dir: agent_dir, install_mode: 'rwxr-xr-x')
install_symlink(
  'srv6fwd-evpn',
  pointing_to: '..' / agent_dir / 'srv6fwd-evpn',
  install_dir: get_option('bindir'),
)

configure_file(
  input: 'srv6fwd-evpn.service.in',
  output: 'srv6fwd-evpn.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir')},
  install_dir: get_option('unit_dir'),
)
