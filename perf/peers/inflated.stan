// A zero-inflated negative binomial with an intrinsic autoregression, which is centred as in bym2.stan.
data {
  int areas;
  int links;
  int first[links];
  int second[links];
  int zeros;
  int zero_rows[zeros];
  int other_rows[areas - zeros];
  int events[areas];
  vector[areas] log_exposure;
}
parameters {
  real intercept;
  real<lower=0> spread;
  real<lower=0> variation;
  real presence;
  vector[areas] structured;
}
transformed parameters {
  real shape = inv_square(variation);
  vector[4] reported = [intercept, spread, shape, presence]';
}
model {
  real level = mean(structured);
  vector[areas] eta = log_exposure + intercept + spread * (structured - level);
  target += -0.5 * (dot_self(structured[first] - structured[second]) + areas * square(level));
  target += normal_lpdf(intercept | 0, 2) + normal_lpdf(presence | 0, 2) + normal_lpdf(spread | 0, 1) - variation;
  events[other_rows] ~ neg_binomial_2_log(eta[other_rows], shape);
  target += (areas - zeros) * log_inv_logit(presence) + zeros * log1m_inv_logit(presence);
  target += sum(log1p_exp(presence - shape * log1p(exp(eta[zero_rows]) / shape)));
}
