"""What each knock-out did to each target: the held-out truth that edges are checked against."""

import numpy as np
import pandas as pd

from gene_icp.data.expression import WILD_TYPE, ExpressionData
from gene_icp.scan.mann_whitney import smaller_tail
from gene_icp.scan.settings import ScanSettings


class Validation:
    def __init__(self, data: ExpressionData, targets: list[str], settings: ScanSettings) -> None:
        """`data` is in scan order. Rows of the tables below are knock-outs, and columns are targets."""
        wild_types, genes = data.knockout.count(WILD_TYPE), pd.Index(data.genes)
        names, self._sizes = np.unique(data.knockout[wild_types:], return_counts=True)
        self._controls, self._mutants = data.expression[:wild_types], data.expression[wild_types:]
        self._causes, self._targets, self._settings = pd.Index(names), pd.Index(targets), settings

        columns, own_columns = genes.get_indexer(self._targets), genes.get_indexer(self._causes)
        means = self._means(columns)
        self._effects = means - np.median(self._controls[:, columns], axis=0)
        self._hits = (
            self._rank_test(columns)
            if settings.validation == "mann_whitney"
            else self._in_tail(means, columns)
        )
        if settings.validation == "strict":
            self._hits &= self._in_tail(self._means(own_columns).diagonal(), own_columns)[:, None]

        # A gene that was not measured is never a cause, and no gene is its own.
        checkable = (own_columns[:, None] >= 0) & (own_columns[:, None] != columns) & (settings.folds > 1)
        hits, pairs = (self._hits & checkable).sum(axis=0), checkable.sum(axis=0)
        self.chance = float(hits.sum() / max(1, pairs.sum()))
        """The true-positive rate of all checkable pairs."""
        self.chance_by_target = pd.Series(hits / np.maximum(1, pairs), self._targets)

    def check(self, edges: pd.DataFrame) -> pd.DataFrame:
        """The columns `validated` and `effect`, empty where the cause was not knocked out."""
        rows, columns = self._causes.get_indexer(edges["cause"]), self._targets.get_indexer(edges["target"])
        validated = pd.arrays.BooleanArray(
            self._hits[rows, columns], (rows < 0) | (self._settings.folds == 1)
        )
        effect = np.where(rows < 0, np.nan, self._effects[rows, columns])
        return pd.DataFrame({"validated": validated, "effect": effect}, edges.index)

    def _means(self, columns: np.ndarray) -> np.ndarray:
        sums = np.add.reduceat(self._mutants, np.cumsum(self._sizes) - self._sizes)
        return sums[:, columns] / self._sizes[:, None]

    def _in_tail(self, means: np.ndarray, columns: np.ndarray) -> np.ndarray:
        low, high = np.quantile(
            self._controls[:, columns], [self._settings.tail, 1 - self._settings.tail], axis=0
        )
        return (means <= low) | (means >= high)

    def _rank_test(self, columns: np.ndarray) -> np.ndarray:
        tails = [smaller_tail(self._controls[:, j], self._mutants[:, j], self._sizes) for j in columns]
        return np.column_stack(tails) <= self._settings.tail
