# Prints summary.csv's columns as R's posterior computes them from a run's draws. Usage: Rscript summarise.R RUN
library(posterior, warn.conflicts = FALSE)
files <- sort(Sys.glob(file.path(commandArgs(TRUE)[1], "draws-*.csv")))
draws <- as_draws_list(lapply(files, function(file) as.list(read.csv(file, comment.char = "#", check.names = FALSE)[-1])))
quantiles <- function(x) quantile2(x, c(0.025, 0.5, 0.975))
shortest <- function(x) {
  x <- sort(x)
  held <- ceiling(0.95 * length(x))
  first <- which.min(x[held:length(x)] - x[1:(length(x) - held + 1)])
  c(hdi_lower = x[first], hdi_upper = x[first + held - 1])
}
summary <- summarise_draws(draws, mean, sd, mcse = mcse_mean, quantiles, ess_bulk, ess_tail, rhat, shortest)
write.csv(data.frame(lapply(summary, as.vector)), row.names = FALSE)
