"""Seeded regression problems that are awkward in different ways. Each gives X, y and env."""

import numpy as np


def graph(seed, n=300, d=7, environments=2, noise=None):
    """A random linear graph whose variables, but for the target, shift and spread with the environment."""
    rng = np.random.default_rng(seed)
    env, target = rng.integers(environments, size=n), rng.integers(d // 2, d)
    values = np.zeros((n, d + 1))
    for node in range(d + 1):
        weights = rng.uniform(0.4, 1.2, node) * rng.choice([-1, 1], node) * (rng.random(node) < 3 / d)
        own = noise(rng, n) if noise else rng.standard_normal(n)
        if node != target and rng.random() < 0.6:
            own = own * rng.uniform(0.6, 1.8, environments)[env] + rng.normal(0, 0.8, environments)[env]
        values[:, node] = values[:, :node] @ weights + own
    return np.delete(values, target, axis=1), values[:, target], env


def colliders(seed, n=400):
    """Children of both y and the environment: stage 1 of fastICP must remove them."""
    rng = np.random.default_rng(seed)
    env = rng.integers(2, size=n)
    parents = rng.standard_normal((n, 2)) + env[:, None] * rng.uniform(0.3, 1, 2)
    y = parents.sum(axis=1) + rng.standard_normal(n)
    children = y[:, None] + env[:, None] * rng.uniform(1, 2, 3) + rng.standard_normal((n, 3))
    return np.column_stack([children, parents, rng.standard_normal((n, 3))]), y, env


def noisier_target(seed, n=300, d=12, spread=0.45):
    """The target itself spreads a little more in one environment, so descents are long and may fail."""
    rng = np.random.default_rng(seed)
    env = (np.arange(n) >= n // 4).astype(int)
    X = rng.standard_t(5, (n, d)) * (1 + env[:, None] * rng.uniform(-0.6, 0.6, d))
    return X, X @ rng.normal(0, 0.25, d) + rng.standard_t(5, n) * (1 + spread * env), env


def near_copies(seed, distance):
    X, y, env = colliders(seed)
    return (
        np.column_stack(
            [X[:, :6], X[:, [3, 0]] + np.random.default_rng([seed, 1]).normal(0, distance, (400, 2))]
        ),
        y,
        env,
    )


def badly_scaled(seed):
    X, y, env = graph(seed)
    scales = 10.0 ** np.random.default_rng(seed).integers(-9, 10, X.shape[1])
    return (X + 1e4) * scales, y * 1e-7, env


def zero_inflated(rng, n):
    return rng.exponential(2, n) * (rng.random(n) < 0.3)


def tied(rng, n):
    return rng.integers(3, size=n).astype(float)


def heavy_tailed(rng, n):
    return rng.standard_t(2, n)


KINDS = {
    "graph": graph,
    "colliders": colliders,
    "noisier target": noisier_target,
    "near copies": lambda seed: near_copies(seed, 1e-2),
    "very near copies": lambda seed: near_copies(seed, 1e-5),
    "badly scaled": badly_scaled,
    "three environments": lambda seed: graph(seed, n=451, environments=3),
    "heavy tails": lambda seed: graph(seed, n=1500, noise=heavy_tailed),
    "zero-inflated": lambda seed: graph(seed, noise=zero_inflated),
    "ties": lambda seed: graph(seed, noise=tied),
    "few rows": lambda seed: graph(seed, n=24),
}
