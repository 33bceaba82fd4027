"""The names of the options in IOPT and PAR (docs/arguments.md). The core decodes them."""

_IOPT = """algorithm max_minimizations extrapolation_order max_evaluations check_gradients
    check_feasibility check_vertices hold_branched all_optima branch_on_last - max_nodes print_level
    print_unit max_iterations progress_interval keep_last starts differences"""
_PAR = """alpha estimate p_factor eta gamma first_t upper_bound feasibility_tolerance grid_tolerance
    time_limit"""

IOPT_CODES = {name: code for code, name in enumerate(_IOPT.split(), 1) if name != "-"}
IOPT_CODES |= {"maxfev": 4, "disp": 13, "maxiter": 15}
PAR_CODES = {name: code for code, name in enumerate(_PAR.split(), 1)}
HAS_UPPER_BOUND = 11  # the code that says that PAR(7) is given
# The values of IOPT(19), by whether FUNCT and CONST give no derivatives.
DIFFERENCES = {(False, False): 0, (True, True): 1, (True, False): 2, (False, True): 3}
