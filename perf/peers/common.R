# What the R peers share.
suppressMessages(library(Matrix))

# The adjacency matrix of a GAL file, in the order of the given ids.
read_adjacency <- function(path, ids) {
  words <- scan(path, "", skip = 1, quiet = TRUE)
  from <- to <- vector("list", length(ids))
  at <- 1
  for (node in seq_along(ids)) {
    count <- as.integer(words[at + 1])
    from[[node]] <- rep(words[at], count)
    to[[node]] <- words[at + 1 + seq_len(count)]
    at <- at + 2 + count
  }
  sparseMatrix(match(unlist(from), ids), match(unlist(to), ids), x = 1, dims = c(length(ids), length(ids)))
}

read_infant <- function(folder) {
  table <- read.csv(file.path(folder, "infant.csv"), colClasses = c(id = "character"))
  list(table = table,
       x = model.matrix(~ low_weight_rate + black + hispanic + gini + affluence + stability, table),
       adjacency = read_adjacency(file.path(folder, "infant.gal"), table$id))
}

moran_vectors <- function(adjacency, x, rank) {
  span <- qr.Q(qr(x))
  residual <- function(v) drop(v - span %*% crossprod(span, v))
  operator <- function(v, unused) residual(as.vector(adjacency %*% residual(v)))
  RSpectra::eigs_sym(operator, k = rank, n = nrow(x), which = "LA")$vectors
}

# A Stan program, compiled once with full optimisation and then kept.
stan_program <- function(source, cache) {
  if (file.exists(cache) && file.mtime(cache) > file.mtime(source)) return(readRDS(cache))
  flags <- tempfile()
  cat("CXX14FLAGS = -O3 -w\n", file = flags)
  Sys.setenv(R_MAKEVARS_USER = flags)
  program <- suppressMessages(rstan::stan_model(source, boost_lib = "/usr/include"))
  saveRDS(program, cache)
  program
}

# Prints the least bulk ESS, the seconds of sampling alone, and the CPU seconds since `started`.
report_stan <- function(fit, parameters, started) {
  used <- proc.time() - started
  least <- min(apply(as.array(fit, pars = parameters), 3, posterior::ess_bulk))
  cat(least, sum(rstan::get_elapsed_time(fit)[, "sample"]), used[["user.self"]] + used[["sys.self"]], "\n")
}
