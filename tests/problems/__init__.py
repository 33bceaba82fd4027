"""Problems with independent answers, which the tests and the benchmarks share."""
