# Stan on Tessera's own basis. Prints each parameter's mean, and then each one's Monte Carlo error.
# Usage: Rscript picar.R DATA_FILE PENALTY_FILE CACHE_FILE
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
suppressMessages(library(rstan))
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1])
basis <- as.matrix(table[startsWith(names(table), "pattern")])

fit <- sampling(stan_program(file.path(here, "picar.stan"), arguments[3]), chains = 4, iter = 3000, warmup = 500, seed = 1, refresh = 0, data = list(
  points = nrow(table), covariates = 3, patterns = ncol(basis), z = table$z, x = cbind(1, table$x1, table$x2), basis = basis,
  penalty = read.csv(arguments[2])$penalty))
draws <- as.array(fit, pars = c("coefficients", "precision"))
cat(apply(draws, 3, mean), apply(draws, 3, posterior::mcse_mean), "\n")
