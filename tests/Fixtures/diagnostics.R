# Prints the reference figures of ChainDiagnosticsTests and PointwiseTests, from the R packages posterior and loo.
suppressMessages({library(posterior); library(loo)})
uniforms <- function(n) { state <- 1; vapply(1:n, function(i) (state <<- (state * 16807) %% 2147483647) / 2147483647, 0) }
chains <- function(count, length, memory, drift, digits) {
  noise <- matrix(qnorm(uniforms(count * length)), length)
  x <- apply(noise, 2, function(e) stats::filter(e, memory, "recursive")) + drift * col(noise)
  floor(exp(x / 2) * 10^digits)
}
for (case in list(c(4, 1000, 0.5, 0, 12), c(4, 501, 0.95, 0.5, 12), c(2, 400, -0.7, 0, 12), c(1, 200, 0.3, 0, 0), c(4, 10, 0, 0, 12))) {
  x <- do.call(chains, as.list(case))
  cat(case, "|", sprintf("%.10g,", c(rhat(x), ess_bulk(x), ess_tail(x), mcse_mean(x), quantile(x, 0.025))), "\n")
}
eta <- qnorm(uniforms(1000)) * 0.4
logs <- sapply(c(0, 1, 3, 9), function(y) dpois(y, exp(eta), log = TRUE))
cat(sprintf("%.10g,", suppressWarnings(loo(logs, r_eff = rep(1, 4)))$pointwise[, c("elpd_loo", "influence_pareto_k")]), "\n")
cat(sprintf("%.10g,", suppressWarnings(waic(logs))$estimates["waic", ]), "\n")
