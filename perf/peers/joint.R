# Stan on the two periods of sudden infant deaths. Prints each parameter's mean, and then each one's Monte Carlo error.
# Usage: Rscript joint.R DATA_FILE GAL_FILE CACHE_FILE
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
suppressMessages(library(rstan))
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1], colClasses = c(id = "character"))
adjacency <- read_adjacency(arguments[2], table$id)
degrees <- rowSums(adjacency)
patterns <- moran_vectors(adjacency, matrix(1, nrow(table)), 20)
spectrum <- eigen(as.matrix(adjacency) / sqrt(outer(degrees, degrees)), symmetric = TRUE)

fit <- sampling(stan_program(file.path(here, "joint.stan"), arguments[3]), chains = 4, iter = 3000, warmup = 500, seed = 1, refresh = 0,
                pars = "reported", control = list(adapt_delta = 0.9), data = list(
  areas = nrow(table), patterns = 20, y = rbind(table$sids74, table$sids79), log_exposure = log(rbind(table$births74, table$births79)),
  basis = patterns %*% solve(chol(t(patterns) %*% (diag(degrees) - as.matrix(adjacency)) %*% patterns)),
  to_areas = spectrum$vectors / sqrt(degrees), eigenvalues = pmin(1, spectrum$values)))
draws <- as.array(fit, pars = "reported")
cat(apply(draws, 3, mean), apply(draws, 3, posterior::mcse_mean), "\n")
