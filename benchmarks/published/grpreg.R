# SCAD by the grpreg package, whose author also wrote ncvreg. With one column to a group, its penalty is the plain one.
library(grpreg)

select <- function(X, y) {
  coef(cv.grpreg(X, y, seq_len(ncol(X)), penalty = "grSCAD", gamma = 3.7, nfolds = 5, lambda.min = 0.05))
}
