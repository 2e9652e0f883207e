# One timed call of the script's function, and its answer in the forms that can cross to Python.

call_script <- function(request) {
  columns <- colnames(request$X)
  if (is.matrix(request$y)) colnames(request$y) <- c("time", "status")
  if (is.matrix(request$arguments$covariates)) colnames(request$arguments$covariates) <- paste0("C", seq_len(ncol(request$arguments$covariates)))
  frame <- list2env(c(list(X = request$X, y = request$y), request$arguments), parent = globalenv())
  # By name, so that an error's call or a `deparse(substitute(X))` does not spell out the data.
  call <- as.call(c(as.name(request$name), quote(X), quote(y), sapply(names(request$arguments), as.name)))
  restore_state()
  set.seed(fork_seed <<- request$seed)
  loading_seconds <<- 0
  start <- Sys.time()
  value <- eval(call, frame)
  seconds <- as.double(Sys.time()) - as.double(start) - loading_seconds
  list(value = plain_answer(value, columns), seconds = seconds)
}

plain_answer <- function(value, columns) {
  is_in_order <- is.null(names(value)) || identical(names(value), columns)
  if ((is.numeric(value) || is.logical(value)) && is.vector(value) && is_in_order && !anyNA(value)) {
    return(if (length(value)) unname(value) else integer())
  }
  if (is.list(value) && length(value) > 1 && all(vapply(value, isS4, NA))) { # glmnet's coefficients of several classes
    scores <- sqrt(Reduce(`+`, lapply(value, function(each) plain_answer(each, columns)$coef^2)))
    return(list(selected = scores != 0, scores = scores))
  }
  if (!is.list(value) || !length(value)) {
    if (!is_named_coef(value <- numbers_of(value), columns)) return(plain_vector(value, columns))
    value <- list(coef = value)
  }
  if (is.object(value) || is.null(names(value)) || !all(nzchar(names(value)))) refuse_form(value)
  if (any(at_intercept <- is_intercept(names(coef <- numbers_of(value[["coef"]]))))) {
    value[c("intercept", "coef")] <- list(unname(coef[at_intercept]), coef[!at_intercept])
  }
  for (part in names(Filter(Negate(is.null), value))) {
    value[[part]] <- switch(part,
      selected = plain_vector(numbers_of(value[[part]]), columns),
      coef = in_order(numbers_of(value[[part]]), columns, 0),
      scores = in_order(numbers_of(value[[part]]), columns, -Inf),
      doubt = ,
      note = paste(value[[part]][!is.na(value[[part]])], collapse = " "),
      diagnostics = lapply(as.list(value[[part]]), function(each) if (is.numeric(each)) as.double(each)),
      if (is.numeric(value[[part]])) as.double(value[[part]]) else NA_real_
    )
  }
  value
}

is_intercept <- function(names) names %in% c("(Intercept)", "(intercept)", "Intercept", "intercept")

# The columns that names stand for, as `lm(y ~ X)` writes them too. NULL if they are other names.
places_of <- function(names, columns) {
  if (is.null(names)) return(NULL)
  if (identical(names, columns)) return(seq_along(columns))
  places <- match(names, columns)
  other <- is.na(places) & !is_intercept(names)
  if (any(other)) places[other] <- match(substring(names[other], 2), columns)
  if (!anyNA(places[!is_intercept(names)])) places
}

# Indices from `which` have names too, but they are integers.
is_named_coef <- function(value, columns) {
  if (!is.double(value) || !length(value)) return(FALSE)
  places <- places_of(names(value), columns)
  any(is_intercept(names(value))) || (!is.null(places) && any(value != places) && !all(value %in% 0:1))
}

in_order <- function(value, columns, otherwise) {
  if (!is.numeric(value) && !is.logical(value)) refuse_form(value)
  places <- places_of(names(value), columns)
  if (is.null(places)) return(if (length(value)) as.vector(value) else rep(otherwise, length(columns)))
  if (twice <- anyDuplicated(places, incomparables = NA)) {
    refuse("it gave two values named ", names(value)[twice], "; return one for each column of X")
  }
  `[<-`(rep(otherwise, length(columns)), places[!is.na(places)], value[!is.na(places)])
}

numbers_of <- function(value) {
  if (isS4(value) && methods::is(value, "Matrix")) value <- methods::as(value, "matrix")
  if (!is.numeric(value) && !is.logical(value)) return(value)
  if (anyNA(value)) refuse("its answer contains NA")
  if (sum(dim(value) > 1) > 1) refuse("it returned a ", paste(dim(value), collapse = " x "), " matrix; return one column")
  if (length(value) == 1 && is.matrix(value)) { # `drop` cannot tell which of its two names to keep
    name <- Filter(function(each) grepl("V[0-9]+$", each) || is_intercept(each), unlist(dimnames(value)))
    if (length(name)) return(`names<-`(as.vector(value), name[1]))
  }
  c(drop(unclass(value)))
}

plain_vector <- function(value, columns) {
  if (!length(value) && !is.function(value)) return(integer())
  if (is.character(value) || is.factor(value)) {
    places <- places_of(as.character(value), columns)
    if (is.null(places)) refuse("it returned names, such as ", value[1], ", that are not among X's: V1 to V", length(columns))
    return(seq_along(columns) %in% places)
  }
  if (!is.numeric(value) && !is.logical(value)) refuse_form(value)
  places <- places_of(names(value), columns)
  if (is.null(places)) return(as.vector(value))
  if (is.logical(value) || (length(value) >= length(columns) && all(value %in% 0:1))) return(seq_along(columns) %in% places[value != 0])
  if (anyNA(places) || any(value != places)) {
    refuse("its indices disagree with their names, as when they count an intercept; return names(indices)")
  }
  as.vector(value)
}

refuse_form <- function(value) {
  refuse(
    "it returned a ", class(value)[1], "; return indices from 1, a logical vector, coefficients, ",
    "or list(selected = indices)"
  )
}
