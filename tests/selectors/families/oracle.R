# glmnet's coefficients and cross-validated errors, for test_oracles.py. The folder has a CSV file for each input.
suppressMessages({library(glmnet); library(survival)})
arguments <- commandArgs(TRUE)
for (folder in list.dirs(arguments[1], recursive = FALSE)) {
  input <- function(name) if (file.exists(path <- file.path(folder, name))) as.matrix(read.csv(path, header = FALSE))
  family <- sub("-.*", "", basename(folder))
  X <- input("X"); y <- input("y"); free <- input("covariates")
  y <- if (family == "cox") Surv(y[, 1], y[, 2]) else c(y)
  factors <- c(rep(1, ncol(X)), rep(0, if (is.null(free)) 0 else ncol(free)))
  lambda <- c(input("alpha")) * mean(factors) # glmnet rescales the factors to a mean of 1
  glmnet.control(epsnr = 1e-14, mxitnr = 500)
  settings <- list(
    cbind(X, free), y, family = family, weights = c(input("sample_weight")), offset = c(input("offset")),
    penalty.factor = factors, thresh = 1e-16, maxit = 1e7, type.multinomial = "grouped"
  )
  fit <- do.call(glmnet, c(settings, list(lambda = lambda[1] * c(4, 2, 1))))
  last <- function(beta) as.vector(beta[, 3])
  coef <- if (is.list(fit$beta)) t(sapply(fit$beta, last)) else t(last(fit$beta))
  write.table(coef, file.path(folder, "coef"), sep = ",", row.names = FALSE, col.names = FALSE)
  if (!is.null(folds <- c(input("folds")))) {
    tuned <- do.call(cv.glmnet, c(settings, list(lambda = c(input("grid")) * mean(factors), foldid = folds)))
    writeLines(format(tuned$lambda.min / mean(factors), digits = 15), file.path(folder, "tuned"))
  }
}
