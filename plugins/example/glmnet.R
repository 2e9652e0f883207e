# The cross-validated lasso or elastic net of the glmnet package:
#   harness run --selectors plugins/example/glmnet.R:s=lambda.min/lambda.1se,lasso
select <- function(X, y, family = NULL, alpha = 1, s = "lambda.min", nfolds = 10) {
  if (ncol(X) < 2) decline("glmnet needs two variables")
  fit <- glmnet::cv.glmnet(X, y, family = family, alpha = alpha, nfolds = nfolds)
  coef(fit, s = s)
}
