# A value is three integers (its kind, its length, and its rows or 0) and then its content, all little-endian.
KINDS <- c("NULL", "logical", "integer", "double", "character", "list")

read_value <- function(input) {
  integers <- function(count) readBin(input, "integer", count, endian = "little")
  header <- integers(3)
  size <- header[2]
  value <- switch(KINDS[header[1] + 1],
    "NULL" = NULL,
    logical = integers(size) != 0,
    integer = integers(size),
    double = readBin(input, "double", size, endian = "little"),
    character = `Encoding<-`(vapply(seq_len(size), function(i) rawToChar(readBin(input, "raw", integers(1))), ""), "UTF-8"),
    list = {
      keys <- read_value(input)
      `names<-`(lapply(keys, function(key) read_value(input)), keys)
    }
  )
  if (header[3]) { # its columns are named here, where that takes no copy
    dim(value) <- c(header[3], size / header[3])
    dimnames(value) <- list(NULL, names_for(size / header[3]))
  }
  value
}

names_for <- local({
  known <- character()
  function(count) {
    if (length(known) != count) known <<- paste0("V", seq_len(count))
    known
  }
})

write_value <- function(value, output) {
  integers <- function(values) writeBin(as.integer(values), output, endian = "little")
  integers(c(match(typeof(value), KINDS) - 1, length(value), if (is.matrix(value)) nrow(value) else 0))
  if (is.list(value)) {
    write_value(as.character(names(value)), output)
    for (each in value) write_value(each, output)
  } else if (is.character(value)) {
    for (text in value) {
      bytes <- charToRaw(if (validUTF8(text)) text else enc2utf8(text))
      integers(length(bytes))
      writeBin(bytes, output)
    }
  } else if (is.double(value)) {
    writeBin(as.vector(value), output, endian = "little")
  } else {
    integers(value)
  }
}

# The list that `work` gives, or its error, with its warnings.
caught <- function(work) {
  warned <- character()
  note <- function(condition) {
    if (length(warned) < 100) warned <<- c(warned, conditionMessage(condition))
    if (!is.null(findRestart("muffleWarning"))) invokeRestart("muffleWarning")
  }
  reply <- tryCatch(
    withCallingHandlers(work, warning = note),
    harness_decline = function(condition) list(declined = conditionMessage(condition)),
    packageNotFoundError = function(condition) list(error = missing_packages(condition$package)),
    error = function(condition) list(error = error_text(condition))
  )
  c(reply, list(warnings = warned))
}

error_text <- function(condition) {
  call <- conditionCall(condition)
  caller <- if (is.call(call)) deparse(call[[1]])[1] else "eval"
  is_telling <- grepl("^[[:alpha:].]", caller) && !caller %in% c("eval", "doTryCatch")
  paste0(if (is_telling) paste0("in ", caller, "(): "), conditionMessage(condition)[1])
}

missing_packages <- function(names) {
  sprintf("R has no package %s; in R, run install.packages(%s)", paste(names, collapse = " or "), deparse(names))
}

refuse <- function(...) stop(..., call. = FALSE)
