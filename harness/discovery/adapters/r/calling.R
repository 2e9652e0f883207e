# One timed call of the script's function, and its answer in the forms that can cross to Python.

call_script <- function(request) {
  columns <- paste0("V", seq_len(ncol(request$X)))
  frame <- list2env(c(list(X = request$X, y = request$y), request$arguments), parent = globalenv())
  for (name in intersect(c("X", "X_val"), names(frame))) if (is.matrix(frame[[name]])) colnames(frame[[name]]) <- columns
  # By name, so that an error's call or a `deparse(substitute(X))` does not spell out the data.
  call <- as.call(c(as.name(request$name), quote(X), quote(y), sapply(names(request$arguments), as.name)))
  set.seed(request$seed)
  start <- Sys.time()
  value <- eval(call, frame)
  seconds <- as.double(Sys.time()) - as.double(start)
  list(value = plain_answer(value, columns), seconds = seconds)
}

plain_answer <- function(value, columns) {
  if (!is.list(value) || !length(value)) {
    value <- plain_vector(value, columns)
    if (is.double(value) && has_intercept(value, columns)) value <- list(coef = value) else return(value)
  }
  if (is.object(value) || is.null(names(value)) || !all(nzchar(names(value)))) refuse_form(value)
  for (part in names(value)) {
    value[[part]] <- switch(part,
      selected = plain_vector(value[[part]], columns),
      note = paste(value[[part]], collapse = " "),
      diagnostics = lapply(as.list(value[[part]]), function(each) if (is.numeric(each) || is.logical(each)) as.double(each)),
      if (!is.null(value[[part]])) tryCatch(plain_vector(value[[part]], columns), error = function(e) NA_real_)
    )
  }
  if (has_intercept(value[["coef"]], columns)) {
    value[c("intercept", "coef")] <- list(value[["coef"]][1], value[["coef"]][-1])
  }
  value
}

has_intercept <- function(coef, columns) {
  length(coef) == length(columns) + 1 && identical(tolower(gsub("[()]", "", names(coef)[1])), "intercept")
}

plain_vector <- function(value, columns) {
  if (!length(value) && !is.function(value)) return(integer())
  if (isS4(value) && methods::is(value, "Matrix")) value <- methods::as(value, "matrix")
  if (is.character(value) || is.factor(value)) {
    strange <- setdiff(as.character(value), c(columns, "(Intercept)"))
    if (length(strange)) refuse("it returned the name ", strange[1], ", and X's columns are V1 to V", length(columns))
    return(columns %in% value)
  }
  if (!is.numeric(value) && !is.logical(value)) refuse_form(value)
  if (anyNA(value)) refuse("its answer contains NA")
  if (sum(dim(value) > 1) > 1) refuse("it returned a ", paste(dim(value), collapse = " x "), " matrix; return one column")
  drop(unclass(value))
}

refuse_form <- function(value) {
  refuse(
    "it returned a ", class(value)[1], "; return indices from 1, a logical vector, coefficients, ",
    "or list(selected = indices)"
  )
}
