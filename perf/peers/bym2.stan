// BYM2 by pairwise differences, after Morris et al. (2019). The structured effect is centred exactly; its own mean,
// which then reaches nothing else, gets a standard normal so that Stan has no stiff constraint to follow.
data {
  int areas;
  int links;
  int first[links];
  int second[links];
  int events[areas];
  vector[areas] log_exposure;
  real typical_variance;
}
parameters {
  real intercept;
  real<lower=0> spread;
  real<lower=0, upper=1> mix;
  vector[areas] structured;
  vector[areas] independent;
}
model {
  real level = mean(structured);
  target += -0.5 * (dot_self(structured[first] - structured[second]) + dot_self(independent) + areas * square(level));
  target += normal_lpdf(intercept | 0, 1) + normal_lpdf(spread | 0, 1) + beta_lpdf(mix | 0.5, 0.5);
  events ~ poisson_log(log_exposure + intercept
    + spread * sqrt(mix / typical_variance) * (structured - level) + spread * sqrt(1 - mix) * independent);
}
