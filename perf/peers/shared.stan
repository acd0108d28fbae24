// Two counts for each area, which share a BYM2 effect. The second has an independent effect of its own too.
// Each of the map's two pieces is centred as in bym2.stan, and has its own scale.
data {
  int areas;
  int links;
  int first[links];
  int second[links];
  int pieces;
  int piece[areas];
  matrix[pieces, areas] averaging;
  vector[pieces] sizes;
  vector[areas] typical_sd;
  int early[areas];
  int late[areas];
  vector[areas] early_exposure;
  vector[areas] late_exposure;
}
parameters {
  vector[2] intercept;
  real<lower=0> spread;
  real<lower=0, upper=1> mix;
  real multiplier;
  real<lower=0> own_spread;
  vector[areas] structured;
  vector[areas] independent;
  vector[areas] own;
}
transformed parameters {
  vector[6] reported = [intercept[1], spread, mix, intercept[2], multiplier, own_spread]';
}
model {
  vector[pieces] level = averaging * structured;
  vector[areas] common = spread * sqrt(mix) * (structured - level[piece]) ./ typical_sd + spread * sqrt(1 - mix) * independent;
  target += -0.5 * (dot_self(structured[first] - structured[second]) + dot_self(independent) + dot_self(own));
  target += -0.5 * dot_product(sizes, square(level));
  target += normal_lpdf(intercept | 0, 2) + normal_lpdf(multiplier | 0, 2) + normal_lpdf(spread | 0, 1) + normal_lpdf(own_spread | 0, 1);
  early ~ poisson_log(early_exposure + intercept[1] + common);
  late ~ poisson_log(late_exposure + intercept[2] + multiplier * common + own_spread * own);
}
