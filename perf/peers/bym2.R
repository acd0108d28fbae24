# Stan on the New York BYM2 model. Loading R, reading files, scaling the graph and compiling are not counted.
# Usage: Rscript bym2.R DATA_FOLDER CACHE_FILE
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
suppressMessages(library(rstan))
arguments <- commandArgs(TRUE)
program <- stan_program(file.path(here, "bym2.stan"), arguments[2])
table <- read.csv(file.path(arguments[1], "nyc.csv"), colClasses = c(id = "character"))
adjacency <- read_adjacency(file.path(arguments[1], "nyc.gal"), table$id)
areas <- nrow(table)
links <- summary(triu(adjacency))
variances <- diag(chol2inv(chol(diag(rowSums(adjacency)) - as.matrix(adjacency) + 1 / areas))) - 1 / areas

started <- proc.time()
fit <- suppressWarnings(sampling(
  program, chains = 4, iter = 2000, cores = 1, seed = 1, refresh = 0, pars = c("intercept", "spread", "mix"),
  data = list(areas = areas, links = nrow(links), first = links$i, second = links$j, events = table$events,
              log_exposure = log(table$exposure), typical_variance = exp(mean(log(variances))))))
report_stan(fit, c("intercept", "spread", "mix"), started)
