sources = files(
  'continuous/gradient_check.f90',
  'continuous/method_1974.f90',
  'continuous/optimality.f90',
  'continuous/penalty.f90',
  'continuous/relaxation.f90',
  'continuous/sequences.f90',
  'core/fletcher.f90',
  'core/gate.f90',
  'core/grid.f90',
  'core/ldl.f90',
  'core/least_pth.f90',
  'core/memory.f90',
  'core/node.f90',
  'core/numbers.f90',
  'core/options.f90',
  'core/point.f90',
  'core/problem.f90',
  'core/qp.f90',
  'core/report.f90',
  'core/result.f90',
  'core/status.f90',
  'core/text.f90',
  'core/thin_qr.f90',
  'discrete/branching.f90',
  'discrete/incumbent.f90',
  'discrete/node_solver.f90',
  'discrete/node_stack.f90',
  'discrete/rounding.f90',
  'discrete/tree.f90',
  'driver/disopt_legacy.f90',
  'driver/driver.f90',
  'driver/validation.f90',
  'legacy/argument_list.f90',
  'legacy/callbacks.f90',
  'legacy/external_disopt.f90',
  'legacy/external_va09ad.f90',
  'legacy/option_codes.f90',
  'legacy/va09ad.f90',
  'sqp/convergence.f90',
  'sqp/line_search.f90',
  'sqp/progress.f90',
  'sqp/sqp.f90',
  'sqp/subproblem.f90',
)

if get_option('python')
  package_dir = import('python').find_installation(pure: false).get_install_dir() / 'disopt_legacy'
  library_dir = package_dir / 'lib'
  module_dir = package_dir / 'include'
else
  library_dir = get_option('libdir')
  module_dir = get_option('includedir') / 'disopt'
endif

disopt = library(
  'disopt',
  sources,
  override_options: standard,
  pic: true,
  install: true,
  install_dir: library_dir,
)
disopt_dep = declare_dependency(link_with: disopt)

# gfortran's module file stands alone. Other compilers also need those that it uses.
modules = ['disopt_legacy']
if fortran.get_id() != 'gcc'
  foreach source : sources
    stem = import('fs').stem(source)
    if stem != 'disopt_legacy' and not stem.startswith('external_')
      modules += 'disopt_' + stem
    endif
  endforeach
endif
copy = find_program('cp')
foreach module : modules
  # meson does not count module files as outputs, so each is copied to a target of its own.
  custom_target(
    output: module + '.mod',
    command: [copy, disopt.full_path() + '.p' / module + '.mod', '@OUTPUT@'],
    depends: disopt,
    install: true,
    install_dir: module_dir,
  )
endforeach

if get_option('python')
  subdir('binding')
else
  import('pkgconfig').generate(
    disopt,
    description: 'Continuous and discrete nonlinear programming',
    subdirs: 'disopt',
  )
endif
