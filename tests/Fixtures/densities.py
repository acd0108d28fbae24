"""Writes densities.csv, the reference values of CompoundChecks: textbook formulas in mpmath at 60 digits, differentiated numerically."""
import itertools
import random

from mpmath import (beta, betainc, binomial, diff, erfc, exp, expm1, factorial, fsum, gamma, gammainc, inf, log, loggamma, mp, mpf, pi,
                    sqrt)

mp.dps = 60


def logistic(x):
    return 1 / (1 + exp(-x))


def normal_below(z):
    return erfc(-z / sqrt(2)) / 2


def t_below(z, freedom):
    tail = betainc(freedom / 2, 0.5, 0, freedom / (freedom + z * z), regularized=True) / 2
    return tail if z < 0 else 1 - tail


def tweedie(y, eta, phi, power):
    """A Poisson number of gamma variables."""
    events = phi * exp((2 - power) * eta) / (2 - power)
    if y == 0:
        return exp(-events)
    shape, scale = (2 - power) / (power - 1), (power - 1) * exp((power - 1) * eta) / phi
    peak = int(y ** (2 - power) * phi / (2 - power))
    reach = 60 + 15 * int(sqrt(peak))
    return fsum(
        exp(j * log(events) - events - loggamma(j + 1) + j * shape * log(y / scale) - y / scale - loggamma(j * shape)) / y
        for j in range(max(1, peak - reach), peak + reach))


def successes(chance, failure):
    return lambda y, eta, phi, n: binomial(n, y) * chance(eta) ** y * failure(eta) ** (n - y)


# Each takes (y, eta, phi, trials or shape).
COUNTS = {
    "poisson log": lambda y, eta, phi, n: exp(y * eta - exp(eta)) / factorial(y),
    "negative-binomial log":
        lambda y, eta, phi, n: binomial(y + phi - 1, y) * logistic(log(phi) - eta) ** phi * logistic(eta - log(phi)) ** y,
    "binomial logit": successes(logistic, lambda eta: logistic(-eta)),
    "binomial probit": successes(normal_below, lambda eta: normal_below(-eta)),
    "binomial cloglog": successes(lambda eta: -expm1(-exp(eta)), lambda eta: exp(-exp(eta))),
    "beta-binomial logit": lambda y, eta, phi, n: (
        binomial(n, y) * beta(y + phi * logistic(eta), n - y + phi * logistic(-eta)) / beta(phi * logistic(eta), phi * logistic(-eta))),
}

# The density, the probability below y, and that above it.
MEASUREMENTS = {
    "gaussian identity": (
        lambda y, eta, phi, n: sqrt(phi / 2 / pi) * exp(-phi * (y - eta) ** 2 / 2),
        lambda y, eta, phi, n: normal_below((y - eta) * sqrt(phi)),
        lambda y, eta, phi, n: normal_below((eta - y) * sqrt(phi))),
    "student-t identity": (
        lambda y, eta, phi, n: sqrt(phi / n) / beta(0.5, n / 2) * (1 + phi * (y - eta) ** 2 / n) ** (-(n + 1) / 2),
        lambda y, eta, phi, n: t_below((y - eta) * sqrt(phi), n),
        lambda y, eta, phi, n: t_below((eta - y) * sqrt(phi), n)),
    "lognormal log": (
        lambda y, eta, phi, n: sqrt(phi / 2 / pi) * exp(-phi * (log(y) - eta) ** 2 / 2) / y,
        lambda y, eta, phi, n: normal_below((log(y) - eta) * sqrt(phi)),
        lambda y, eta, phi, n: normal_below((eta - log(y)) * sqrt(phi))),
    "weibull log": (
        lambda y, eta, phi, n: phi / y * (y / exp(eta)) ** phi * exp(-((y / exp(eta)) ** phi)),
        lambda y, eta, phi, n: -expm1(-((y / exp(eta)) ** phi)),
        lambda y, eta, phi, n: exp(-((y / exp(eta)) ** phi))),
    "gamma log": (
        lambda y, eta, phi, n: (phi * y / exp(eta)) ** phi * exp(-phi * y / exp(eta)) / y / gamma(phi),
        lambda y, eta, phi, n: gammainc(phi, 0, phi * y / exp(eta), regularized=True),
        lambda y, eta, phi, n: gammainc(phi, phi * y / exp(eta), inf, regularized=True)),
    "beta logit": (
        lambda y, eta, phi, n:
            y ** (phi * logistic(eta) - 1) * (1 - y) ** (phi * logistic(-eta) - 1) / beta(phi * logistic(eta), phi * logistic(-eta)),
        lambda y, eta, phi, n: betainc(phi * logistic(eta), phi * logistic(-eta), 0, y, regularized=True),
        lambda y, eta, phi, n: betainc(phi * logistic(-eta), phi * logistic(eta), 0, 1 - y, regularized=True)),
    "tweedie log": (tweedie, None, None),
}


def own_probability(family, lower, upper, given):
    """That of a count from lower to upper, or of a measurement above lower and at most upper; or the density, where they are equal."""
    if family in COUNTS:
        if upper < inf:
            return fsum(COUNTS[family](y, *given) for y in range(int(lower), int(upper) + 1))
        rest = 1 - fsum(COUNTS[family](y, *given) for y in range(int(lower)))
        return rest if rest > 1e-20 else fsum(COUNTS[family](y, *given) for y in range(int(lower), int(lower) + 300))
    density, below, above = MEASUREMENTS[family]
    if lower == upper:
        return density(mpf(lower), *given)
    if lower == -inf or upper == inf:
        return below(mpf(upper), *given) if lower == -inf else above(mpf(lower), *given)
    if below(mpf(lower), *given) < 0.5:
        return below(mpf(upper), *given) - below(mpf(lower), *given)
    return above(mpf(lower), *given) - above(mpf(upper), *given)


def log_probability(family, zeros, lower, upper, shape, eta, presence, log_phi):
    given = (eta, exp(log_phi), mpf(shape))
    if zeros == "none":
        return log(own_probability(family, lower, upper, given))
    absent = logistic(-presence) if lower <= 0 else 0
    if upper == 0 and zeros == "hurdle":
        return log(absent)
    if zeros == "hurdle" and family in COUNTS:
        present = own_probability(family, max(1, lower), upper, given) / own_probability(family, 1, inf, given)
    else:
        present = own_probability(family, lower, upper, given)
    return log(absent + logistic(presence) * present)


def exact(*values):
    return [(value, value) for value in values]


TRIALS = exact(0, 1, 30, 200) + [(0, 4), (1, 9), (3, 200), (120, 200)]
COUNTED = exact(0, 1, 7, 400) + [(0, 4), (1, 9), (3, inf), (60, inf)]
REAL = exact(-30, 0.2, 4) + [(-inf, -2), (0.3, inf), (25, inf), (-0.5, 1.5), (3, 3.5)]
POSITIVE = exact(1e-6, 0.7, 40) + [(-inf, 0.4), (-inf, 1e-4), (2, inf), (30, inf), (0.5, 0.9), (12, 13)]
PROPORTIONS = exact(1e-6, 0.4, 0.999) + [(-inf, 0.01), (0.3, inf), (0.99, inf), (0.2, 0.25)]
WIDE = [-25, -4, -0.3, 1.2, 5]

# The family, its zeros, its trials or shapes, its responses, and its values of eta and of ln phi.
DESIGNS = [
    ("gaussian identity", "none", [1], REAL, WIDE, [-6, 0, 3]),
    ("student-t identity", "none", [2.1, 7, 5000], REAL, WIDE, [-6, 0, 3]),
    ("lognormal log", "none", [1], POSITIVE, WIDE, [-3, 0, 4]),
    ("weibull log", "none", [1], POSITIVE, [-4, -0.3, 1.2, 25], [-2, 0, 1]),
    ("gamma log", "none", [1], POSITIVE, [-4, -0.3, 1.2, 25], [-4, 0, 6]),
    ("beta logit", "none", [1], PROPORTIONS, [-8, -0.3, 1.2, 5], [-2, 1, 6]),
    ("tweedie log", "none", [1.02, 1.5, 1.98], exact(0, 1e-5, 0.3, 12, 3000), [-8, 0, 2, 8], [-4, 0, 3]),
    ("poisson log", "none", [1], COUNTED, WIDE, [0]),
    ("negative-binomial log", "none", [1], COUNTED, WIDE, [-2, 1, 9, 25]),
    ("binomial logit", "none", [200], TRIALS, WIDE + [40], [0]),
    ("binomial probit", "none", [200], TRIALS, WIDE, [0]),
    ("binomial cloglog", "none", [200], TRIALS, WIDE + [-60], [0]),
    ("beta-binomial logit", "none", [200], TRIALS, WIDE + [30], [-3, 2, 9, 25]),
    ("poisson log", "inflated", [1], COUNTED, WIDE, [0]),
    ("poisson log", "hurdle", [1], COUNTED, WIDE, [0]),
    ("negative-binomial log", "inflated", [1], COUNTED, WIDE, [-2, 1, 9, 25]),
    ("negative-binomial log", "hurdle", [1], COUNTED, WIDE, [-2, 1, 9, 25]),
    ("gamma log", "hurdle", [1], POSITIVE + exact(0, 0), [-4, -0.3, 1.2, 25], [-4, 0, 6]),
    ("lognormal log", "hurdle", [1], POSITIVE + exact(0, 0), WIDE, [-3, 0, 4]),
]

random.seed(1)
with open("densities.csv", "w") as table:
    print("family,zeros,shape,lower,upper,eta,presence,log_phi,density,score,presence_score,dispersion_score,curvature", file=table)
    for family, zeros, shapes, responses, etas, log_phis in DESIGNS:
        for shape, (lower, upper) in itertools.product(shapes, responses):
            for eta, log_phi in random.sample(list(itertools.product(etas, log_phis)), 5 // len(shapes) + (len(shapes) > 1) * 2):
                at = (eta, random.choice([-30, -1, 0.5, 30]) if zeros != "none" else 0, log_phi)

                def function(*point):
                    return log_probability(family, zeros, lower, upper, shape, *point)

                values = [diff(function, at, order, h=mpf(10) ** -15) for order in [(1, 0, 0), (0, 1, 0), (0, 0, 1), (2, 0, 0)]]
                values = [function(*map(mpf, at)), *values[:3], -values[3]]
                bounds = [{inf: "1e999", -inf: "-1e999"}.get(bound, bound) for bound in (lower, upper)]
                print(family, zeros, shape, *bounds, *at, *(f"{float(value):.13g}" for value in values), sep=",", file=table)
