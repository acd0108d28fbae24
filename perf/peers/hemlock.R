# mgcv's thin-plate spline on the hemlock stands. Prints the held-out Brier score, that with no spatial term, and the seconds.
# Usage: Rscript hemlock.R TRAINING_FILE TEST_FILE
arguments <- commandArgs(TRUE)
training <- read.csv(arguments[1])
test <- read.csv(arguments[2])
plain <- present ~ min_temp + max_temp + summer_precip + winter_precip + aet + deficit
brier <- function(fit) mean((predict(fit, test, type = "response") - test$present)^2)

seconds <- system.time(smooth <- mgcv::bam(update(plain, ~ . + s(x, y, k = 400)), binomial, training))[["elapsed"]]
cat(brier(smooth), brier(glm(plain, binomial, training)), seconds, "\n")
