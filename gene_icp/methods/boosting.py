"""Screening by componentwise L2-boosting."""

import numpy as np

from gene_icp.methods.kernels.entry import BLOCK, boost
from gene_icp.methods.pool import Pool

_MOST_STEPS = 10_000


class Boosting:
    """Goes only as far as it is asked, and carries on from there when asked for more."""

    def __init__(self, pool: Pool, correlations: np.ndarray) -> None:
        self._pool = pool
        self._scores = correlations.copy()
        self._peaks = np.maximum.reduceat(np.abs(correlations), np.arange(0, len(correlations), BLOCK))
        self._entries = np.zeros(len(correlations), np.int64)
        self._steps_left = _MOST_STEPS

    @property
    def scores(self) -> np.ndarray:
        """Each column's product with the current residual."""
        return self._scores

    def blanket(self, size: int) -> np.ndarray:
        """The first `size` distinct columns, in order of entry."""
        pool = self._pool
        while True:
            self._steps_left, missing = boost(
                self._scores,
                self._peaks,
                pool.rows,
                pool.slots,
                pool.barred,
                self._entries,
                size,
                self._steps_left,
            )
            if missing < 0:
                break
            pool.row(missing, self._scores)
        entered = np.flatnonzero(self._entries)
        return entered[np.argsort(self._entries[entered])][:size]
