"""Which column enters next, in boosting and on the lasso path."""

import numpy as np

from gene_icp.methods.kernels.compiler import kernel

BLOCK = 512
TIE = 1e-11
"""Scores this close count as equal. Copies of a column differ by rounding, and the earlier must win."""
_NOTHING_LEFT = 1e-12
_STEP = 0.1


@kernel
def boost(
    scores: np.ndarray,
    peaks: np.ndarray,
    rows: np.ndarray,
    slots: np.ndarray,
    barred: int,
    entries: np.ndarray,
    size: int,
    steps: int,
) -> tuple[int, int]:
    """Take up to `steps` steps, until `size` columns have entered or a Gram row is missing.

    scores[j] is column j's product with the residual, so taking j lowers the squared error by a multiple of
    scores[j]², and changes all scores by a multiple of its Gram row, rows[slots[j]]. `peaks` holds the
    largest |score| in each block. entries[j] becomes j's place in the order of entry, from 1.
    Returns the steps left, and the column whose row is missing or -1.
    """
    entered = 0
    for place in entries:
        entered += place > 0
    while steps > 0 and entered < size:
        column = _best(scores, peaks)
        if column < 0:
            return 0, -1
        if slots[column] < 0:
            return steps, column
        if entries[column] == 0:
            entered += 1
            entries[column] = entered
        row, step = rows[slots[column]], _STEP * scores[column]
        if barred >= 0:
            scores[barred] = step * row[barred]  # The pass below takes it back to 0.
        for block in range(peaks.size):
            peaks[block] = _lower(scores[block * BLOCK : (block + 1) * BLOCK], step, row[block * BLOCK :])
        steps -= 1
    return steps, -1


@kernel
def _lower(scores: np.ndarray, step: float, row: np.ndarray) -> float:
    """scores -= step * row. Returns the largest |score|."""
    peak = np.int64(0)
    for i in range(scores.size):
        scores[i] -= step * row[i]
        peak = max(peak, _bits(abs(scores[i])))
    return np.int64(peak).view(np.float64)


@kernel
def _bits(size: float) -> np.int64:
    """Non-negative floats order as their bits do, and LLVM vectorises a maximum only of integers."""
    return np.float64(size).view(np.int64)


@kernel
def _best(scores: np.ndarray, peaks: np.ndarray) -> int:
    peak = 0.0
    for value in peaks:
        peak = max(peak, value)
    if peak < _NOTHING_LEFT:
        return -1
    enough, block = peak * (1 - TIE), 0
    while peaks[block] < enough:
        block += 1
    column = block * BLOCK
    while abs(scores[column]) < enough:
        column += 1
    return column


@kernel
def next_on_path(
    scores: np.ndarray, slopes: np.ndarray, waiting: np.ndarray, penalty: float, falls: np.ndarray
) -> int:
    """The waiting column whose |score - t slope| first meets penalty - t. Fills `falls` with each t."""
    least = _bits(np.inf)
    for j in range(scores.size):
        rising, sinking = 1 - slopes[j], 1 + slopes[j]
        from_below = (penalty - scores[j]) / rising if rising > TIE else np.inf
        from_above = (penalty + scores[j]) / sinking if sinking > TIE else np.inf
        fall = max(min(from_below, from_above), 0.0)
        falls[j] = fall if waiting[j] else np.inf
        least = min(least, _bits(abs(falls[j])))
    column, enough = 0, np.int64(least).view(np.float64) + TIE * penalty
    while falls[column] > enough:
        column += 1
    return column
