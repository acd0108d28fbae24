# Stan on a zero-inflated, a suppressed or a shared-component map. Loading R, reading files, scaling the graph and compiling are not counted.
# Prints each parameter's mean, each one's Monte Carlo error, the least bulk ESS, and the CPU seconds.
# Usage: Rscript applied.R inflated|suppressed|shared DATA_FILE GAL_FILE CACHE_FILE
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
suppressMessages(library(rstan))
arguments <- commandArgs(TRUE)
program <- stan_program(file.path(here, paste0(arguments[1], ".stan")), arguments[4])
table <- read.csv(arguments[2], colClasses = c(id = "character"))
adjacency <- read_adjacency(arguments[3], table$id)
areas <- nrow(table)
links <- summary(triu(adjacency))

# Each area takes the least number among its neighbours, until every piece has one.
piece <- seq_len(areas)
repeat {
  lowest <- pmin(piece, vapply(seq_len(areas), function(area) min(piece[adjacency[, area] > 0]), 0))
  if (all(lowest == piece)) break
  piece <- lowest
}
piece <- match(piece, unique(piece))
averaging <- outer(unique(piece), piece, "==") / tabulate(piece)
centring <- averaging[piece, , drop = FALSE]
variances <- diag(chol2inv(chol(diag(rowSums(adjacency)) - as.matrix(adjacency) + centring))) - diag(centring)
typical_variance <- exp(ave(log(variances), piece))

if (arguments[1] == "shared") {
  own <- list(pieces = max(piece), piece = piece, averaging = averaging, sizes = as.array(tabulate(piece)),
              typical_sd = sqrt(typical_variance), early = table$early, late = table$late,
              early_exposure = log(table$early_expected), late_exposure = log(table$late_expected))
} else {
  hidden <- table$events %in% 1:4
  own <- list(events = table$events, log_exposure = log(table$exposure), typical_variance = typical_variance[1],
              zeros = sum(table$events == 0), zero_rows = which(table$events == 0), other_rows = which(table$events > 0),
              hidden = sum(hidden), hidden_rows = which(hidden), shown_rows = which(!hidden))
}

started <- proc.time()
fit <- suppressWarnings(sampling(program, chains = 4, iter = 2000, cores = 1, seed = 1, refresh = 0, pars = "reported",
                                 data = c(list(areas = areas, links = nrow(links), first = links$i, second = links$j), own)))
used <- proc.time() - started
draws <- as.array(fit, pars = "reported")
cat(apply(draws, 3, mean), apply(draws, 3, posterior::mcse_mean), min(apply(draws, 3, posterior::ess_bulk)),
    used[["user.self"]] + used[["sys.self"]], "\n")
