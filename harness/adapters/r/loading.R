# Loading a script, and finding its parameters, packages and the files that it sources.
SPELLING <- c("digits17", "keepInteger", "keepNA") # exact, and with no comment or layout
MAIN <- "."

texts <- list() # by the name under which each file is sourced
folders <- character()
home <- NULL # the script's folder
place <- "." # where `chdir` has led, so that files of one name in two folders stay apart

located <- function(name) Find(function(path) file.exists(path) && !dir.exists(path), c(name, file.path(folders, name)))

code_of <- function(name, path = located(name), title = name) {
  if (is.null(texts[[name]])) {
    if (is.null(path)) refuse("cannot find ", name, ", which it sources")
    bytes <- readBin(path, "raw", file.size(path))
    if (identical(bytes[1:3], as.raw(c(0xef, 0xbb, 0xbf)))) bytes <- bytes[-(1:3)]
    text <- rawToChar(bytes[bytes != 13])
    texts[[name]] <<- if (validUTF8(text)) `Encoding<-`(text, "UTF-8") else iconv(text, "latin1", "UTF-8")
  }
  tryCatch(
    parse(text = texts[[name]], keep.source = FALSE, srcfile = title, encoding = "UTF-8"),
    error = function(condition) refuse(strsplit(conditionMessage(condition), "\n")[[1]][1])
  )
}

# In place of R's own, so that a worker runs the text that the study was planned with.
source_as_sent <- function(file, local = FALSE, ..., chdir = FALSE) {
  where <- if (is.environment(local)) local else if (isTRUE(local)) parent.frame() else globalenv()
  if (missing(file) || !is.character(file)) return(base::source(file, where, ...))
  before <- place
  on.exit(place <<- before)
  placed <- file.path(place, file)
  if (place != "." && (!is.null(texts[[placed]]) || !is.null(located(placed)))) file <- placed
  code <- code_of(file)
  if (chdir) place <<- dirname(file)
  invisible(withVisible(eval(code, where)))
}

sys_source_as_sent <- function(file, envir = baseenv(), chdir = FALSE, ...) source_as_sent(file, envir, chdir = chdir)

decline <- function(...) stop(structure(list(message = paste0(...)), class = c("harness_decline", "condition")))

run_script <- function(path) {
  if (dir.exists(dirname(path))) setwd(dirname(path))
  home <<- getwd()
  own <- list(source = source_as_sent, sys.source = sys_source_as_sent, decline = decline, depends_on = depends_on)
  attach(own, name = "harness", warn.conflicts = FALSE)
  eval(code_of(MAIN, path, basename(path)), globalenv())
}

load_script <- function(request) {
  texts <<- request$texts
  setHook(packageEvent("parallel", "onLoad"), seed_forks)
  for (name in names(request$packages)) { # here, so that loading one is no part of a fit's time
    loadNamespace(name)
    if (version_of(name) != request$packages[[name]]) {
      refuse("this machine's R package ", name, " is not the code that this run started with")
    }
  }
  watch()
  run_script(request$path)
  for (each in list(globalenv(), environment(load_script))) compile_functions(each)
  remember_state()
  list()
}

# R would do it on their second call, which is a fit's time.
compile_functions <- function(home) {
  for (name in ls(home)) {
    if (identical(class(home[[name]]), "function")) try(home[[name]] <- compiler::cmpfun(home[[name]]), silent = TRUE)
  }
}

inspect_script <- function(request) {
  folders <<- request$launched
  run_script(request$path)
  method <- function_named(request$name)
  calls <- c(reached_calls(method), calls_in(code_of(MAIN), into_functions = FALSE))
  packages <- needed_packages(calls)
  followed <- character()
  while (length(new <- setdiff(first_arguments(calls, c("source", "sys.source")), followed))) {
    followed <- c(followed, new)
    for (name in Filter(function(name) !is.null(located(name)), new)) calls <- c(calls, calls_in(code_of(name)))
  }
  declared <- as.list(formals(args(method)))[-(1:2)]
  spelt <- function(name) paste(deparse(as.list(code_of(name)), control = SPELLING), collapse = "\n")
  list(
    parameters = lapply(declared[names(declared) != "..."], default_of),
    packages = packages,
    texts = texts,
    code = sapply(names(texts), spelt, simplify = FALSE),
    libraries = .libPaths(),
    version = as.character(getRversion())
  )
}

function_named <- function(name) {
  method <- get0(name, globalenv(), "function", inherits = FALSE)
  if (is.null(method)) {
    others <- Filter(function(each) is.function(globalenv()[[each]]), ls(globalenv()))
    hint <- if (length(others)) paste0(", or name one of its own after two colons, as in FILE.R::", others[1])
    refuse("it defines no function ", name, "; add ", name, " <- function(X, y) { ... }", hint)
  }
  if (length(setdiff(names(formals(args(method)))[1:2], c(NA, "..."))) < 2) refuse(name, " must take X and y first")
  method
}

default_of <- function(default) {
  if (missing(default)) return(list(text = ""))
  text <- paste(deparse(default), collapse = " ")
  if (grepl("^(-[0-9.e+-]+L?|T|F)$", text)) default <- tryCatch(eval(default, baseenv()), error = function(e) default)
  is_plain <- is.null(default) || (typeof(default) %in% KINDS[2:5] && length(default) == 1 && !is.na(default))
  if (is_plain) list(value = default) else list(text = text)
}

calls_in <- function(code, into_functions = TRUE) {
  if (!is.call(code) && !is.expression(code) && !is.pairlist(code)) return(list())
  if (is.call(code) && !into_functions && identical(code[[1]], quote(`function`))) return(list())
  inner <- lapply(as.list(code), function(part) if (!missing(part)) calls_in(part, into_functions))
  c(if (is.call(code)) list(code), unlist(inner, recursive = FALSE, use.names = FALSE))
}

# Those of the function, and of the script's other functions that it names.
reached_calls <- function(method) {
  waiting <- list(method)
  seen <- character()
  calls <- list()
  while (length(waiting)) {
    calls <- c(calls, calls_in(body(waiting[[1]])), calls_in(formals(waiting[[1]])))
    names <- setdiff(all.names(body(waiting[[1]])), seen)
    seen <- c(seen, names)
    waiting <- c(waiting[-1], Filter(is.function, lapply(names, get0, globalenv(), inherits = FALSE)))
  }
  calls
}

first_arguments <- function(calls, callees, or_symbol = FALSE) {
  stated <- function(call) {
    callee <- sub(".*:(?=[^:])", "", deparse(call[[1]])[1], perl = TRUE)
    if (length(call) < 2 || !callee %in% callees || "character.only" %in% names(call)) return(NULL)
    if (is.character(call[[2]]) || (or_symbol && is.symbol(call[[2]]))) as.character(call[[2]])
  }
  unique(as.character(unlist(lapply(calls, stated))))
}

version_of <- function(package) as.character(utils::packageVersion(package))

# With their versions. One that the script tests for with requireNamespace may be absent.
needed_packages <- function(calls) {
  named <- first_arguments(calls, c("::", ":::", "library", "require"), or_symbol = TRUE)
  absent <- Filter(function(name) !nzchar(system.file(package = name)), named)
  if (length(needed <- setdiff(absent, first_arguments(calls, "requireNamespace")))) refuse(missing_packages(needed))
  for (name in setdiff(named, absent)) loadNamespace(name)
  own <- setdiff(c(setdiff(named, absent), .packages()), rownames(utils::installed.packages(.Library, priority = "base")))
  sapply(sort(own), version_of, simplify = FALSE)
}
