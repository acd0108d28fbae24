// The sparse areal mixed model in the coordinates that infant.R prepares.
data {
  int areas;
  int covariates;
  int patterns;
  vector[areas] deaths;
  vector[areas] baseline;
  matrix[areas, covariates + patterns] design;
  vector[covariates] plain;
  matrix[covariates, covariates + patterns] to_coefficients;
  vector[patterns] curvature;
  vector[patterns] slope;
}
transformed data {
  // The likelihood is linear in the counts, so they enter once; zero counts also spare Stan its factorials.
  vector[covariates + patterns] sufficient = design' * deaths;
  int nothing[areas] = rep_array(0, areas);
}
parameters {
  vector[covariates] free;
  vector[patterns] standard;
  real<lower=0> precision;
}
transformed parameters {
  vector[patterns] total = curvature + precision;
  vector[patterns] effect = (slope + standard .* sqrt(total)) ./ total;
  vector[covariates + patterns] position = append_row(free, effect);
  vector[covariates] coefficients = plain + to_coefficients * position;
}
model {
  target += gamma_lpdf(precision | 0.5, 0.0005) + normal_lpdf(coefficients | 0, 10);
  target += (patterns * log(precision) - precision * dot_self(effect) - sum(log(total))) / 2;
  target += dot_product(sufficient, position) + poisson_log_glm_lpmf(nothing | design, baseline, position);
}
