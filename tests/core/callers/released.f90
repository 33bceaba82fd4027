!> Every name, component and code that the public module had in a release, up to 4090d4c.
program released
   use disopt_legacy, only: dp, no_limit, problem_t, options_t, result_t, solve, grid_t, &
                            continuous, multiples_of, one_of, node_t, node_branched, &
                            node_discrete, node_infeasible, node_no_better, node_dropped, &
                            status_solved, status_unverified, status_evaluation_limit, &
                            status_infeasible, status_no_discrete_point, status_search_limit, &
                            status_wrong_gradient, status_not_finite, status_stopped, &
                            status_unbounded, disopt_arguments, va09ad_arguments, mc11fd_arguments
   implicit none(type, external)
   type(options_t) :: options
   type(result_t) :: result
   type(node_t) :: node
   integer :: k

   if (any([status_solved, status_unverified, status_evaluation_limit, status_infeasible, &
            status_no_discrete_point, status_search_limit, status_wrong_gradient, &
            status_not_finite, status_stopped, status_unbounded] /= [(k, k=1, 10)])) then
      error stop "statuses"
   end if
   if (any([node_branched, node_discrete, node_infeasible, node_no_better, node_dropped] /= &
           [(k, k=1, 5)])) error stop "outcomes"
   if (no_limit /= 1.0e300_dp) error stop "no_limit"

   options = options_t(algorithm=6, eps=[1.0_dp], p=[2.0_dp], max_minimizations=1, &
                       extrapolation_order=1, max_evaluations=1, max_iterations=1, max_nodes=1, &
                       max_solutions=1, print_level=1, progress_interval=1, &
                       check_gradients=.true., check_feasibility=.true., check_vertices=.true., &
                       hold_branched=.true., all_optima=.true., branch_on_last=.true., &
                       central_differences=.true., alpha=1, estimate=1, p_factor=2, eta=1, &
                       gamma=1, first_t=1, upper_bound=1, feasibility_tolerance=1, &
                       grid_tolerance=0, time_limit=1, difference_step=1, &
                       keep_last=.true., starts=1, relative_gap=0, absolute_gap=0, jac_step=0)
   ! A constructor may go by position, so new components belong at the end.
   options = options_t(6, [1.0_dp], [2.0_dp], 1, 2, 3, 4, 5, 6, 1, 8, .true., .true., .true., &
                       .true., .true., .true., .true., 1, 2, 3, 4, 5, 6, 7, 8, 0, 10, 11, &
                       .true., 12, 13, 14, 15)
   if (options%max_nodes /= 5 .or. options%difference_step /= 11) error stop "options"
   if (options%starts /= 12 .or. options%jac_step /= 15) error stop "later options"
   result = result_t(status=1, message="", x=[1.0_dp], c=[1.0_dp], f=1, violation=0, &
                     gradient=[1.0_dp], multipliers=[1.0_dp], bound_multipliers=[1.0_dp], &
                     residual=0, solutions=reshape([1.0_dp], [1, 1]), bound=0, evaluations=1, &
                     calls=1, iterations=1, nodes=1, dropped_nodes=0, optima=1, &
                     nonconvex=.true., starts=1, starts_at_best=1)
   node = node_t(number=1, parent=0, depth=0, variable=0, side=0, limit=0, outcome=1, f=0, &
                 best=0, bound=0)
   print "(a)", "PASSED"
end program released
