# Arguments: a file of doubles with the columns fold, y, X; then n and p.
# Prints the seconds that cv.glmnet took, and the 0-based columns that it selects.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[2])
p <- as.integer(arguments[3])
table <- matrix(readBin(arguments[1], "double", n * (p + 2)), n)
folds <- table[, 1]
y <- table[, 2]
X <- table[, -(1:2)]
lambda <- max(abs(crossprod(X, y))) / n * 10^seq(0, -3, length.out = 100)

for (warm_up in 1:2) cv.glmnet(X[, 1:2], y, foldid = folds)
invisible(gc())
start <- Sys.time()
fit <- cv.glmnet(X, y, lambda = lambda, foldid = folds, standardize = FALSE)
seconds <- as.numeric(Sys.time() - start, units = "secs")
cat(seconds, which(coef(fit, s = "lambda.min")[-1] != 0) - 1)
