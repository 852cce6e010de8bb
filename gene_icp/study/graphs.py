"""Random causal graphs, drawn as in the paper's appendix B."""

from dataclasses import dataclass

import numpy as np

from gene_icp.errors import InputError
from gene_icp.study.setups import Setup

_MOST_TRIES = 20_000


@dataclass(frozen=True)
class Graph:
    """The predictors and the target Y, numbered in causal order. The environment E is left implicit."""

    edges: np.ndarray
    """Whether the row's node is a parent of the column's."""
    intervened: np.ndarray
    """Whether each node is a child of E."""
    target: int
    predictors: np.ndarray
    """The node of each column of X. They are shuffled, so that their order tells a method nothing."""

    @property
    def parents(self) -> list[int]:
        """PA(Y), as columns of X."""
        return self._columns(self.edges[:, self.target])

    @property
    def perturbed_parents(self) -> list[int]:
        """S*: the parents that descend from E, as columns of X."""
        return self._columns(self.edges[:, self.target] & _reached(self.edges, self.intervened))

    def _columns(self, nodes: np.ndarray) -> list[int]:
        return np.flatnonzero(nodes[self.predictors]).tolist()


def draw_graph(setup: Setup, random: np.random.Generator) -> Graph:
    """A graph in which Y descends from E without being its child."""
    nodes, interventions = setup.predictors + 1, random.choice(setup.interventions)
    for _ in range(_MOST_TRIES):
        edges = np.triu(random.random((nodes, nodes)) < setup.connection, 1)
        if not edges.any():
            continue
        target = int(random.choice(np.flatnonzero(edges.any(axis=0))))
        predictors = random.permutation(np.delete(np.arange(nodes), target))
        intervened = np.zeros(nodes, bool)
        intervened[random.choice(predictors, interventions, replace=False)] = True
        if _reached(edges, intervened)[target]:
            return Graph(edges, intervened, target, predictors)
    raise InputError(
        f"no intervention reached the target in {_MOST_TRIES:,} random graphs; "
        "raise edge_probability or interventions"
    )


def _reached(edges: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The nodes `starts` and their descendants. In causal order, one pass finds them all."""
    reached = starts.copy()
    for node, children in enumerate(edges):
        if reached[node]:
            reached |= children
    return reached
