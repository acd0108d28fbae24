# Stan on infant mortality at rank 50, given every help: coordinates in which the posterior is nearly a standard
# normal at any precision. Loading R, reading files and compiling are not counted.
# Usage: Rscript infant.R DATA_FOLDER CACHE_FILE SEED
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
suppressMessages({library(rstan); library(RSpectra)})
arguments <- commandArgs(TRUE)
program <- stan_program(file.path(here, "infant.stan"), arguments[2])
infant <- read_infant(arguments[1])
deaths <- infant$table$deaths

started <- proc.time()
patterns <- moran_vectors(infant$adjacency, infant$x, 50)
laplacian <- Diagonal(x = rowSums(infant$adjacency)) - infant$adjacency
patterns <- patterns %*% solve(chol(as.matrix(t(patterns) %*% laplacian %*% patterns)))

# In the metric of a plain Poisson fit: whiten the covariates, take them out of the patterns, and rotate what is left.
plain <- glm(deaths ~ 0 + infant$x, poisson, offset = log(infant$table$births))
weight <- fitted(plain)
whitener <- solve(chol(t(infant$x) %*% (weight * infant$x)))
shared <- t(infant$x %*% whitener) %*% (weight * patterns)
patterns <- patterns - infant$x %*% whitener %*% shared
axes <- eigen(t(patterns) %*% (weight * patterns), symmetric = TRUE)
patterns <- patterns %*% axes$vectors

fit <- sampling(program, chains = 4, iter = 2000, cores = 1, seed = as.integer(arguments[3]), refresh = 0,
                pars = c("coefficients", "precision"), data = list(
  areas = length(deaths), covariates = ncol(infant$x), patterns = 50, deaths = deaths, baseline = log(weight),
  design = cbind(infant$x %*% whitener, patterns), plain = unname(coef(plain)),
  to_coefficients = whitener %*% cbind(diag(ncol(infant$x)), -shared %*% axes$vectors),
  curvature = axes$values, slope = drop(t(patterns) %*% (deaths - weight))))
report_stan(fit, c("coefficients", "precision"), started)
