# Prints the reference figures of TermTests: mgcv's P-spline fits to a wave, at five of its points.
suppressMessages(library(mgcv))
i <- 1:200
data <- data.frame(x = (i / 200)^1.5)
data$y <- sin(8 * data$x) + 0.5 * sin(i^2)
data$count <- floor(exp(1.5 + data$y))
for (fit in list(gam(y ~ s(x, bs = "ps", k = 32), data = data, method = "REML"),
                 gam(count ~ s(x, bs = "ps", k = 32), data = data, family = poisson, method = "REML"))) {
  at <- predict(fit, data[c(1, 50, 100, 150, 200), ], se.fit = TRUE, unconditional = TRUE)
  cat(sprintf("%.4f,", at$fit), "|", sprintf("%.4f,", at$se.fit), "\n")
}
