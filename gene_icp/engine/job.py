"""What the engine needs to know of a job."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any, NamedTuple, Protocol

import numpy as np

Unit = tuple[Any, ...]
"""One value, text or a number, from each axis of a plan."""

Result = dict[str, Any]
"""What a unit gave. It is stored as JSON, so it holds plain finite values alone."""

Group = list[Unit]
"""Units that differ in their method alone."""

Shared = Mapping[str, np.ndarray]
"""Read-only arrays, held once on each node."""

Work = Callable[[Group], list[Result]]
"""Computes a group, and returns a result for each unit, in order."""


class Failure(NamedTuple):
    error: str
    """One line."""
    trace: str = ""


@dataclass(frozen=True)
class Plan:
    """A job's units: every combination of the axes' values.

    The last axis is "method". Units that differ in nothing else travel together, so that they can
    share work. The first `stage_axes` axes name a stage: units of one stage use the same shared arrays.
    """

    axes: Mapping[str, Sequence[Any]]
    stage_axes: int = 0

    @property
    def methods(self) -> Sequence[str]:
        return self.axes["method"]

    def units(self) -> list[Unit]:
        return list(product(*self.axes.values()))

    def describe(self, unit: Unit) -> str:
        return ", ".join(f"{axis} {value}" for axis, value in zip(self.axes, unit, strict=True))

    def __len__(self) -> int:
        return prod(len(values) for values in self.axes.values())


class Job(Protocol):
    """A job is pickled for every batch, so it is small: large inputs go through `prepare`."""

    @property
    def shared_bytes(self) -> int:
        """The most bytes in one stage's shared arrays."""

    def prepare(self, stage: Unit) -> Shared:
        """Build a stage's shared arrays. This runs on the driver's machine."""

    def worker(self, shared: Shared) -> Work:
        """Get ready for one batch. This runs on a worker, which may share no disk with the driver."""
