# The R end of r_process.py. A line on standard input says that the file `request` is ready, and a token on standard
# output that `reply` is. All of this lives apart from the global environment, which is the script's.
local(envir = new.env(parent = baseenv()), {
  for (part in c("messages.R", "loading.R", "state.R", "watching.R", "calling.R")) {
    sys.source(file.path(Sys.getenv("HARNESS_R_HOME"), part), environment())
  }
  folder <- Sys.getenv("HARNESS_R_FOLDER")
  done <- paste0(Sys.getenv("HARNESS_R_DONE"), "\n") # in one piece, which wakes Python once
  tasks <- list(inspect = inspect_script, load = load_script, fit = call_script)

  # No connection stays open while the script runs, since it may close them all.
  with_file <- function(name, mode, use) {
    connection <- file(name, mode)
    on.exit(close(connection))
    use(connection)
  }

  while (length(with_file("stdin", "r", function(input) readLines(input, 1)))) {
    request <- with_file(file.path(folder, "request"), "rb", read_value)
    reply <- caught(tasks[[request$task]](request))
    reply$used <- take_uses()
    rm(request)
    unlink(file.path(folder, "reply"))
    with_file(file.path(folder, "reply"), "wb", function(output) write_value(reply, output))
    while (sink.number()) sink()
    cat(done)
    flush(stdout())
  }
})
