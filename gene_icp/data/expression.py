"""A knock-out compendium in memory."""

from dataclasses import dataclass

import numpy as np

WILD_TYPE = ""


@dataclass(frozen=True)
class ExpressionData:
    expression: np.ndarray
    """Samples x genes, float64."""
    genes: list[str]
    samples: list[str]
    knockout: list[str]
    """For each sample, the gene that was knocked out, which need not be measured, or WILD_TYPE."""
    true_edges: list[tuple[str, str]] | None = None
    """Known (cause, target) pairs. Data that has them is simulated."""
