"""`analyze_design`: the extremes of a given design, their causes, and its yield."""
