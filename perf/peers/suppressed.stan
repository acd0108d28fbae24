// The model of bym2.stan, where counts from 1 to 4 are suppressed. Their probability is a polynomial, which is far faster than poisson_lcdf.
data {
  int areas;
  int links;
  int first[links];
  int second[links];
  int hidden;
  int hidden_rows[hidden];
  int shown_rows[areas - hidden];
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
transformed parameters {
  vector[3] reported = [intercept, spread, mix]';
}
model {
  real level = mean(structured);
  vector[areas] eta = log_exposure + intercept
    + spread * sqrt(mix / typical_variance) * (structured - level) + spread * sqrt(1 - mix) * independent;
  vector[hidden] rate = exp(eta[hidden_rows]);
  target += -0.5 * (dot_self(structured[first] - structured[second]) + dot_self(independent) + areas * square(level));
  target += normal_lpdf(intercept | 0, 2) + normal_lpdf(spread | 0, 1);
  events[shown_rows] ~ poisson_log(eta[shown_rows]);
  target += sum(eta[hidden_rows]) - sum(rate) + sum(log1p(rate .* (0.5 + rate .* (1.0 / 6 + rate / 24))));
}
