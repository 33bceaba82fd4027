"""`plot_design`. It needs matplotlib, which is an extra."""
