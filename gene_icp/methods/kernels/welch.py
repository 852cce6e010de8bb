"""R's statistic: -log of the smallest p of Welch's t-test and the two-sided F-test of variances."""

import math

import numpy as np

from gene_icp.methods.kernels.compiler import kernel
from gene_icp.methods.kernels.groups import NEGLIGIBLE, Groups, contrasts
from gene_icp.methods.kernels.sums import dot
from gene_icp.methods.kernels.tails import log_beta_cdf, log_t_tails

_LOG_2 = math.log(2)


@kernel
def welch_and_f(residual: np.ndarray, sums: np.ndarray, groups: Groups, cutoff: float) -> float:
    """The statistic, or some value above `cutoff` if it is. `sums` are the residuals' per environment."""
    error, largest = dot(residual, residual), 0.0
    for environment in range(contrasts(groups)):
        own = residual[groups.edges[environment] : groups.edges[environment + 1]]
        value = welch_contrast(environment, sums[environment], dot(own, own), error, groups, cutoff)
        largest = max(largest, value)
        if largest > cutoff:
            break
    return largest


@kernel
def welch_contrast(
    environment: int, own_sum: float, own_squares: float, error: float, groups: Groups, cutoff: float
) -> float:
    """One environment against the rest, from its sum and sum of squares and the whole squared error.

    Two floors spare most tail evaluations. With v degrees of freedom, P(T² >= t²) <= (1 + t²/v)^(-v/2).
    Below the mean, I_x(a, b) <= x^a (1 - x)^b / (a B(a, b)) / (1 - x (a + b) / (a + 1)), as each term of
    its series is at most that ratio times the one before.
    """
    if error <= NEGLIGIBLE:
        return 0.0
    size, rest = groups.sizes[environment], -groups.sizes[environment]
    for other in groups.sizes:
        rest += other
    own = max(own_squares - own_sum**2 / size, NEGLIGIBLE * error * (size - 1) / (size + rest))
    others = max(error - own_squares - own_sum**2 / rest, NEGLIGIBLE * error * (rest - 1) / (size + rest))

    own_noise, rest_noise = own / (size * (size - 1)), others / (rest * (rest - 1))
    t_squared = (own_sum / size + own_sum / rest) ** 2 / (own_noise + rest_noise)
    freedom = (own_noise + rest_noise) ** 2 / (own_noise**2 / (size - 1) + rest_noise**2 / (rest - 1))
    if freedom * t_squared > 2 * cutoff * (freedom + t_squared):
        return np.inf

    x, y, a, b = own / (own + others), others / (own + others), (size - 1) / 2, (rest - 1) / 2
    if x > a / (a + b):
        x, y, a, b = y, x, b, a
    series = a * (1 - x * (a + b) / (a + 1))
    if groups.notes[environment] + math.log(series / 2) - a * math.log(x) - b * math.log(y) > cutoff + 1e-6:
        return np.inf

    tail = log_beta_cdf(x, y, a, b)
    variances = -_LOG_2 - (tail if tail < -_LOG_2 else math.log1p(-math.exp(tail)))
    return max(variances, -log_t_tails(t_squared, freedom))
