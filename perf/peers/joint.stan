// Two unrelated models of the same two columns of counts, in one program so that it is compiled once: a multivariate
// Moran model on a given whitened basis, and a separable MCAR.
data {
  int areas;
  int patterns;
  int y[2, areas];
  vector[areas] log_exposure[2];
  matrix[areas, patterns] basis;
  matrix[areas, areas] to_areas;
  vector[areas] eigenvalues;
}
parameters {
  vector[2] moran_intercept;
  vector<lower=0>[2] v;
  cov_matrix[2] unit_sigma;
  matrix[patterns, 2] moran_z;
  vector[2] level;
  cov_matrix[2] unit_omega;
  real<lower=-1, upper=1> rho;
  matrix[areas, 2] mcar_z;
}
transformed parameters {
  matrix[2, 2] sigma = quad_form_diag(unit_sigma, inv_sqrt(v));
  matrix[2, 2] between = 0.25 * inverse(unit_omega);
  matrix[areas, 2] weights = diag_pre_multiply(inv_sqrt(1 - rho * eigenvalues), mcar_z) * cholesky_decompose(between)';
  matrix[areas, 2] field = to_areas * weights;

  // The data pin the level and not the intercept; the shear between them has no Jacobian.
  vector[2] mcar_intercept = level - [mean(field[, 1]), mean(field[, 2])]';
}
model {
  matrix[areas, 2] effect = basis * moran_z * cholesky_decompose(sigma)';
  v ~ inv_gamma(0.5, 1);
  unit_sigma ~ inv_wishart(3, diag_matrix(rep_vector(4, 2)));
  unit_omega ~ wishart(4, diag_matrix(rep_vector(1, 2)));
  to_vector(moran_z) ~ std_normal();
  to_vector(mcar_z) ~ std_normal();
  target += normal_lpdf(moran_intercept | 0, 10) + normal_lpdf(mcar_intercept | 0, 10);
  for (j in 1:2) {
    y[j] ~ poisson_log(log_exposure[j] + moran_intercept[j] + effect[, j]);
    y[j] ~ poisson_log(log_exposure[j] + mcar_intercept[j] + field[, j]);
  }
}
generated quantities {
  vector[11] reported = [
    moran_intercept[1], moran_intercept[2], sigma[1, 1], sigma[2, 2], sigma[1, 2] / sqrt(sigma[1, 1] * sigma[2, 2]),
    mcar_intercept[1], mcar_intercept[2], between[1, 1], between[2, 2], between[1, 2] / sqrt(between[1, 1] * between[2, 2]), rho]';
}
