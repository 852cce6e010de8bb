"""The specification, word for word and slowly: least squares and scipy.stats, with no update or bound."""

import math
from functools import cache
from itertools import combinations

import numpy as np
from scipy import integrate, stats


def residual(X, y, members):
    design = X[:, list(members)] - X[:, list(members)].mean(axis=0)
    design /= np.linalg.norm(design, axis=0)
    centred = y - y.mean()
    return centred - design @ np.linalg.lstsq(design, centred)[0] if members else centred


def log_t_tails(t_squared, freedom):
    """log P(T² >= t²). Where SciPy underflows, integrate the density relative to its value at t."""
    if (p := stats.f.sf(t_squared, 1, freedom)) > 1e-250:
        return math.log(p)
    t, density = math.sqrt(t_squared), stats.t(freedom).logpdf
    scale = (freedom + t_squared) / (freedom * t)
    area = integrate.quad(lambda u: math.exp(density(t + scale * u) - density(t)), 0, np.inf)[0]
    return math.log(2 * area * scale) + density(t)


def dependency(errors, env, test="levene"):
    values = []
    labels = np.unique(env)
    for label in labels[: 1 if len(labels) == 2 else None]:
        own, rest = errors[env == label], errors[env != label]
        if test == "levene":
            values += [stats.ttest_ind(own, rest).statistic ** 2, stats.levene(own, rest).statistic]
        else:
            ratio, law = own.var(ddof=1) / rest.var(ddof=1), (len(own) - 1, len(rest) - 1)
            welch = stats.ttest_ind(own, rest, equal_var=False)
            variances = 2 * min(stats.f.cdf(ratio, *law), stats.f.sf(ratio, *law))
            values += [-log_t_tails(welch.statistic**2, welch.df), -math.log(variances)]
    return max(values)


class Literal:
    """Each method returns its status and {parent: log p}."""

    def __init__(self, X, y, env, alpha=0.05, test="levene"):
        self.env, self.alpha, self.test = env, alpha, test
        self.all = tuple(range(X.shape[1]))
        self.tested = []

        @cache
        def fit(members):
            errors = residual(X, y, members)
            return dependency(errors, env, test), np.mean(errors**2)

        self.fit = fit

    def dependency(self, members):
        self.tested.append(members)
        return self.fit(members)[0]

    def mse(self, members):
        return self.fit(members)[1]

    def log_p(self, members):
        count, value = len(np.unique(self.env)), self.dependency(members)
        if self.test == "f":
            return min(0, math.log(2 * (count - 1)) - value)
        return min(0, math.log(2 * (1 if count == 2 else count)) + log_t_tails(value, len(self.env) - 2))

    def invariant(self, members, alpha=None):
        return self.log_p(members) >= math.log(alpha or self.alpha)

    def minimal_sets(self, max_size=None, alpha=None):
        found = []
        for size in range(1, (max_size or len(self.all)) + 1):
            for members in combinations(self.all, size):
                if not any(set(known) <= set(members) for known in found) and self.invariant(members, alpha):
                    found.append(members)
        return found

    def solve(self, method, **options):
        self.tested = []
        if self.invariant((), options.pop("alpha_empty", 1e-6) if method == "ias" else None):
            return "empty_set_invariant", {}
        parents = getattr(self, method)(**options)
        if not parents:
            return "no_invariant_set" if parents is None else "empty_intersection", {}
        tested = {()} if method == "ias" else set(self.tested)
        least = {j: min((s for s in tested if j not in s), key=lambda s: self.fit(s)[0]) for j in parents}
        return "found", {j: self.log_p(least[j]) for j in sorted(parents)}

    def icp(self):
        found = self.minimal_sets()
        return set.intersection(*map(set, found)) if found else None

    def mmse_icp(self):
        return min(self.minimal_sets(), key=self.mse, default=None)

    def ias(self, max_size=None, correction=None):
        count = len(self.all)
        if correction is None and max_size is None:
            correction = 3 ** math.ceil(count / 3)
        correction = correction or sum(math.comb(count, size) for size in range(max_size + 1))
        return set().union(*self.minimal_sets(max_size, self.alpha / correction)) or None

    def fast_icp(self, max_depth=2, descent="steepest"):
        def lacking(members, depth):
            return [tuple(j for j in members if j not in gone) for gone in combinations(members, depth)]

        current = self.all
        while not self.invariant(current):
            choices = []
            for depth in range(1, max_depth + 1):
                choices += lacking(current, depth)
                if descent == "improving":
                    choices = [s for s in choices if self.dependency(s) < self.dependency(current)]
                    if choices:
                        break
            current = min(choices, key=self.dependency, default=())
            if not current:
                return None
        while choices := [s for s in lacking(current, 1) if self.invariant(s)]:
            current = min(choices, key=self.mse)
        return current


def boosting(X, y, size):
    X, errors, entered = X - X.mean(axis=0), y - y.mean(), []
    squares = (X**2).sum(axis=0)
    for _ in range(10_000):
        slopes = np.divide(errors @ X, squares, out=np.zeros(len(squares)), where=np.ptp(X, axis=0) > 0)
        best = int(np.argmax(slopes**2 * squares))
        errors = errors - 0.1 * slopes[best] * X[:, best]
        if best not in entered:
            entered.append(best)
        if len(entered) == size:
            break
    return entered
