sources = files(
  'numerics/checks.f90',
  'numerics/cone.f90',
  'numerics/equilibration.f90',
  'numerics/ldl.f90',
  'numerics/least_step.f90',
  'numerics/memory.f90',
  'numerics/noise_fit.f90',
  'numerics/numbers.f90',
  'numerics/qp.f90',
  'numerics/qp_data.f90',
  'numerics/random.f90',
  'numerics/tableau.f90',
  'numerics/tableau_qp.f90',
  'numerics/text.f90',
  'numerics/thin_qr.f90',
  'numerics/watch.f90',
  'design/catalogue.f90',
  'design/cuts.f90',
  'design/division.f90',
  'design/dual_simplex.f90',
  'design/envelope.f90',
  'design/node_lp.f90',
  'design/picks.f90',
  'design/proposal.f90',
  'problem/grid.f90',
  'problem/minimization.f90',
  'problem/node.f90',
  'problem/options.f90',
  'problem/point.f90',
  'problem/problem.f90',
  'problem/report.f90',
  'problem/result.f90',
  'problem/status.f90',
  'evaluation/convexity.f90',
  'evaluation/differences.f90',
  'evaluation/first_point.f90',
  'evaluation/gate.f90',
  'evaluation/lengths.f90',
  'evaluation/noise.f90',
  'evaluation/oracle.f90',
  'evaluation/scale.f90',
  'evaluation/scale_estimation.f90',
  'relaxation/coordinate_search.f90',
  'relaxation/directions.f90',
  'relaxation/duality.f90',
  'relaxation/gradient_check.f90',
  'relaxation/infeasibility.f90',
  'relaxation/lagrangian.f90',
  'relaxation/prober.f90',
  'relaxation/rays.f90',
  'relaxation/relaxation.f90',
  'relaxation/second_order.f90',
  'relaxation/tangent_space.f90',
  'tree/incumbent.f90',
  'tree/invariants.f90',
  'tree/node_solver.f90',
  'tree/node_stack.f90',
  'tree/open_node.f90',
  'tree/rounding.f90',
  'tree/split.f90',
  'tree/tree.f90',
  'method_1974/augmented_problem.f90',
  'method_1974/dakin.f90',
  'method_1974/end_point.f90',
  'method_1974/fletcher.f90',
  'method_1974/least_pth.f90',
  'method_1974/method_1974.f90',
  'method_1974/multiplier_fit.f90',
  'method_1974/penalty.f90',
  'method_1974/scaled_qp.f90',
  'method_1974/sequences.f90',
  'method_1974/upper_bound.f90',
  'sqp/bfgs.f90',
  'sqp/descent.f90',
  'sqp/evidence.f90',
  'sqp/line_search.f90',
  'sqp/perturbed_restarts.f90',
  'sqp/progress.f90',
  'sqp/pruning.f90',
  'sqp/restoration.f90',
  'sqp/review.f90',
  'sqp/sqp.f90',
  'sqp/start.f90',
  'sqp/step_limits.f90',
  'sqp/subproblem.f90',
  'sqp/verdict.f90',
  'sqp/warm_start.f90',
  'sqp/workspace.f90',
  'search/branching.f90',
  'search/candidates.f90',
  'search/explorer.f90',
  'search/frontier.f90',
  'search/further_starts.f90',
  'search/jumps.f90',
  'search/linear_rows.f90',
  'search/multistart.f90',
  'search/propagation.f90',
  'search/scatter.f90',
  'search/search.f90',
  'search/stopping_rule.f90',
  'driver/driver.f90',
  'driver/missing_gradients.f90',
  'driver/outcome.f90',
  'driver/validation.f90',
  'legacy/argument_list.f90',
  'legacy/callbacks.f90',
  'legacy/external_disopt_bounded.f90',
  'legacy/option_codes.f90',
  'legacy/scratch.f90',
  'legacy/va09ad.f90',
  'disopt_legacy.f90',
)
entries = files(
  'legacy/external_disopt.f90',
  'legacy/external_mc11fd.f90',
  'legacy/external_va09a.f90',
  'legacy/external_va09ad.f90',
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
  entries,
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
    if stem != 'disopt_legacy'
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
