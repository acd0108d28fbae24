"""Writes functions.csv, the reference values of FunctionChecks, with mpmath at 60 digits."""
from mpmath import findroot, log, log1p, loggamma, mp, mpf, ncdf, npdf, psi, sqrt

mp.dps = 60


def log_cdf(x):
    return log(ncdf(x)) if x < 0 else log1p(-ncdf(-x))


def quantile(p):
    tail = min(p, 1 - p)
    root = findroot(lambda x: log_cdf(x) - log(tail), -sqrt(-2 * log(tail)) + 0.5)
    return root if p < 0.5 else -root


with open("functions.csv", "w") as table:
    print("row,x,value", file=table)
    for row, function, points in [
        (3, loggamma, [10.0**k for k in range(-300, 301, 50)] + [0.137 * k for k in range(1, 90)]),
        (4, ncdf, [0.713 * k for k in range(-52, 13)]),
        (5, log_cdf, [-(10.0**k) for k in (2, 5, 20, 150)] + [0.913 * k for k in range(-41, 41)]),
        (6, quantile, [10.0**-k for k in range(1, 308, 17)] + [k / 41 for k in range(1, 41)] + [1 - 2.0**-50]),
        (7, lambda x: psi(0, x), [1.7**k for k in range(-20, 40, 3)]),
        (8, lambda x: psi(1, x), [1.7**k for k in range(-20, 40, 3)]),
        (9, lambda x: npdf(x) / ncdf(x), [-1e9, -1e4, -300.0] + [2.3 * k for k in range(-20, 8)]),
    ]:
        for x in points:
            print(f"{row},{x!r},{float(function(mpf(x)))!r}", file=table)
