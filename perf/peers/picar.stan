// A Bernoulli model on a given basis, whose prior precision is diagonal.
data {
  int points;
  int covariates;
  int patterns;
  int z[points];
  matrix[points, covariates] x;
  matrix[points, patterns] basis;
  vector[patterns] penalty;
}
parameters {
  vector[covariates] coefficients;
  vector[patterns] standard;
  real<lower=0> precision;
}
model {
  precision ~ gamma(1, 1);
  coefficients ~ normal(0, 10);
  standard ~ std_normal();
  z ~ bernoulli_logit(x * coefficients + basis * (standard ./ sqrt(precision * penalty)));
}
