"""`worst_case_design`: the search for the cheapest design that passes the check."""
