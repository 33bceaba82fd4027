"""The exchange method, on the true response, with each list of stock relaxed to a range."""
