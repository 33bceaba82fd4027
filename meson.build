project(
  'disopt-legacy',
  'fortran',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'default_library=static'],
)

fortran = meson.get_compiler('fortran')
standard = fortran.get_id() == 'gcc' ? ['fortran_std=f2018'] : []

# No fused multiply-adds: the 1974 counts must be the same on every processor.
add_project_arguments(fortran.get_supported_arguments('-ffp-contract=off'), language: 'fortran')
# Lets a public routine be inlined within its own module.
add_project_arguments(
  fortran.get_supported_arguments('-fno-semantic-interposition'),
  language: 'fortran',
)
add_project_link_arguments(
  fortran.get_supported_link_arguments('-Wl,-z,noexecstack'),
  language: 'fortran',
)
if fortran.get_id() == 'gcc'
  add_project_arguments(
    # Fortran 2018 makes every procedure re-entrant; gfortran has to be told.
    '-frecursive',
    # Hooks that do nothing by default leave their arguments unused.
    '-Wno-unused-dummy-argument',
    # Grid values and held variables are compared exactly, by design.
    '-Wno-compare-reals',
    # gfortran reports these for the descriptor of any array allocated on assignment.
    '-Wno-maybe-uninitialized',
    language: 'fortran',
  )
  if get_option('checks')
    add_project_arguments('-fcheck=all,no-array-temps', '-finit-real=nan', language: 'fortran')
  endif
endif

subdir('fortran')

if get_option('python')
  subdir('binding')
  caches = []
  foreach folder : ['', '_bridge/', '_design/', '_fortran/', '_pictures/', '_reproduce/']
    caches += folder + '__pycache__'
  endforeach
  install_subdir(
    'disopt_legacy',
    install_dir: python.get_install_dir(),
    exclude_directories: caches,
    install_tag: 'python-runtime',
  )
endif
