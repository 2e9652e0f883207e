# cv.glmnet on given folds: on its own default grid, or on the 100 penalties of `lasso:grid=100`.
cross_validated <- function(X, y, folds, family, alpha, shared, p) {
  if (ncol(X) != p) X <- Matrix::sparseMatrix(X[, 1] + 1, X[, 2] + 1, x = X[, 3], dims = c(NROW(y), p))
  lambda <- if (shared) max(abs(crossprod(X, y))) / nrow(X) * 10^seq(0, -3, length.out = 100)
  fit <- glmnet::cv.glmnet(
    X, y, family = family, alpha = alpha, lambda = lambda, foldid = folds, standardize = FALSE, type.multinomial = "grouped"
  )
  chosen <- coef(fit, s = "lambda.min")
  tail(as.vector(if (is.list(chosen)) chosen[[1]] else chosen), p) != 0
}
