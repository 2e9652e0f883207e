# Which files, environment variables and packages the script uses, and how long loading those packages takes.
used <- list()
own_process <- Sys.getpid()
forks_log <- function() file.path(folder, "used by forks")
libraries <- character()
base_packages <- character()
reported <- character() # the packages
loading_seconds <- 0

note_use <- function(kind, names) {
  if (!is.character(names) || !length(names <- names[!is.na(names) & nzchar(names)])) return()
  used[[kind]] <<- union(used[[kind]], names)
  if (Sys.getpid() != own_process) cat(paste0(kind, "\t", names, "\n", collapse = ""), file = forks_log(), append = TRUE)
}

note_paths <- function(kind, paths) {
  if (!is.character(paths)) return()
  paths <- path.expand(paths[!is.na(paths) & nzchar(paths) & paths != "stdin" & !startsWith(paths, folder)])
  whole <- ifelse(grepl("^([/\\\\]|[A-Za-z]:)", paths), paths, file.path(getwd(), paths))
  note_use(kind, Filter(function(path) !any(startsWith(path, c(R.home(), libraries))), whole))
}

# A connection that is not opened at once may turn out to be either. Python tells by the file's time.
note_connection <- function(frame) note_paths(if (grepl("^[wa]", frame$open[1])) "written" else "file", frame$description)

# R reads a good many variables for itself.
note_variables <- function(frame) {
  caller <- sys.parents()[match(TRUE, vapply(sys.frames(), identical, TRUE, frame))]
  if (!environmentName(topenv(sys.frame(caller))) %in% base_packages) note_use("environment variable", frame$x)
}

# Ahead of the call that asks for it, since R runs no exit tracer there. While a tracer runs, nothing is traced.
# A package may draw random numbers as it loads, which only a worker's first fit would feel.
load_apart <- function(frame) {
  if (frame$partial || isNamespaceLoaded(package <- as.character(frame$package)[1])) return()
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  start <- as.double(Sys.time())
  try(loadNamespace(package, frame$lib.loc), silent = TRUE)
  loading_seconds <<- loading_seconds + as.double(Sys.time()) - start
  if (!is.null(seed)) assign(".Random.seed", seed, globalenv())
}

depends_on <- function(...) {
  for (pattern in c(...)) {
    if (!file.exists(pattern) && !length(Sys.glob(pattern))) refuse("it depends on ", pattern, ", which does not exist")
    is_at_home <- identical(getwd(), home) || grepl("^([/\\\\~]|[A-Za-z]:)", pattern)
    note_use("declared files", if (is_at_home) pattern else file.path(getwd(), pattern))
  }
}

watch <- function() {
  libraries <<- paste0(.libPaths(), "/")
  base_packages <<- rownames(utils::installed.packages(.Library, priority = "base"))
  on_call <- function(names, note) {
    tracer <- as.call(list(note, quote(environment())))
    for (name in names) suppressMessages(trace(name, tracer, print = FALSE, where = baseenv()))
  }
  on_call(c("file", "gzfile", "bzfile", "xzfile"), note_connection)
  on_call("dyn.load", function(frame) note_paths("file", frame$x))
  on_call("normalizePath", function(frame) note_paths("file", frame$path)) # as before a package's own code reads one
  on_call("list.files", function(frame) note_paths("folder", frame$path))
  on_call("Sys.getenv", note_variables)
  on_call("loadNamespace", load_apart)
}

# What is new since the last reply.
take_uses <- function() {
  if (length(loadedNamespaces()) != length(reported)) {
    note_use("R package", setdiff(loadedNamespaces(), c(reported, base_packages)))
    reported <<- loadedNamespaces()
  }
  if (file.exists(forks_log())) {
    for (line in strsplit(unique(readLines(forks_log())), "\t")) note_use(line[1], line[2])
    unlink(forks_log())
  }
  on.exit(used <<- list())
  used
}
