"""Methods that were not written for the harness: any estimator, a function, or an R script."""
