# Each fit starts from the state that the script left when it was loaded, and has seeds for its forks.
loaded <- NULL
fork_seed <- 0

remember_state <- function() {
  homes <- homes_under(globalenv())
  loaded <<- list(
    homes = homes, contents = lapply(homes, contents_of), options = options(), namespaces = loadedNamespaces(),
    generator = RNGkind(), folder = getwd()
  )
}

restore_state <- function() {
  Map(restore_contents, loaded$homes, loaded$contents)
  if (!identical(now <- options(), loaded$options)) {
    added <- setdiff(names(now), names(loaded$options))
    if (setequal(loadedNamespaces(), loaded$namespaces)) {
      options(sapply(added, function(name) NULL, simplify = FALSE))
    } # or else they may be a package's, which it sets only once
    suppressWarnings(options(loaded$options))
    loaded$options <<- options()
  }
  loaded$namespaces <<- loadedNamespaces()
  if (!identical(RNGkind(), loaded$generator)) suppressWarnings(do.call(RNGkind, as.list(loaded$generator)))
  if (!identical(getwd(), loaded$folder)) setwd(loaded$folder)
}

# The script's own environments, with those of its closures. A package's have names.
homes_under <- function(root) {
  homes <- list()
  visit <- function(value) {
    if (is.function(value)) value <- environment(value)
    if (typeof(value) == "list") for (each in unclass(value)) if (!missing(each)) visit(each)
    if (typeof(value) != "environment" || (nzchar(environmentName(value)) && !identical(value, root))) return()
    if (any(vapply(homes, identical, TRUE, value)) || !identical(topenv(value), root)) return()
    homes[[length(homes) + 1]] <<- value
    visit(contents_of(value))
    visit(parent.env(value))
  }
  visit(root)
  homes
}

# A closure's arguments are left out, since reading one would evaluate it.
contents_of <- function(home) {
  names <- setdiff(ls(home, all.names = TRUE, sorted = FALSE), c(".Random.seed", "..."))
  is_plain <- function(name) {
    !bindingIsActive(name, home) && (identical(home, globalenv()) || !is.language(do.call(substitute, list(as.name(name), home))))
  }
  structure(mget(Filter(is_plain, names), home), every = names)
}

restore_contents <- function(home, contents) {
  if (length(added <- setdiff(names(home), c(attr(contents, "every"), ".Random.seed", "...")))) rm(list = added, envir = home)
  now <- mget(as.character(names(contents)), home, ifnotfound = list(quote(.gone)))
  for (name in names(contents)) if (!identical(now[[name]], contents[[name]])) assign(name, contents[[name]], home)
}

# With R's usual generator, a fork takes its seed from the clock. Here each element gets one from the fit's seed.
seeded_mclapply <- function(frame) {
  is_forked <- length(frame$X) > 1 && frame$mc.cores > 1
  if (!is_forked || !frame$mc.set.seed || RNGkind()[1] == "L'Ecuyer-CMRG") return()
  work <- match.fun(frame$FUN)
  values <- if (!is.vector(frame$X) || is.object(frame$X)) as.list(frame$X) else frame$X
  seeds <- vapply(seq_along(values), function(i) fork_seed <<- (fork_seed * 48271 + 1) %% 2147483647, 0)
  frame$X <- `names<-`(lapply(seq_along(values), function(i) list(seed = seeds[i], value = values[[i]])), names(values))
  frame$FUN <- function(.element, ...) {
    set.seed(.element$seed)
    fork_seed <<- sample.int(2147483646, 1)
    work(.element$value, ...)
  }
}

seed_forks <- function(...) {
  tracer <- as.call(list(seeded_mclapply, quote(environment())))
  suppressMessages(trace("mclapply", tracer, print = FALSE, where = asNamespace("parallel")))
}
