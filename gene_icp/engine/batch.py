"""A batch of units, and how a worker computes it."""

import json
import time
import traceback
from dataclasses import dataclass, field
from functools import cache

from threadpoolctl import ThreadpoolController

from gene_icp.engine.job import Failure, Group, Job, Result, Shared, Unit, Work


@dataclass(frozen=True)
class Batch:
    stage: Unit
    groups: list[Group]
    seconds: float
    """No further group is begun after this long. A few slow ones thus cannot hold up the rest."""
    losses: int = 0
    """How often this very batch has gone down with its worker."""


@dataclass
class Computed:
    results: dict[Unit, Result] = field(default_factory=dict)
    failures: dict[Unit, Failure] = field(default_factory=dict)
    groups: int = 0
    """How many of the batch's groups were taken on."""
    seconds: float = 0.0


def compute(job: Job, batch: Batch, shared: Shared) -> Computed:
    computed, start = Computed(), time.monotonic()
    work = job.worker(shared)
    # Ray gives a task one CPU, but an inherited OMP_NUM_THREADS would overrule it.
    with _thread_pools().limit(limits=1):
        for group in batch.groups:
            _compute_group(work, group, computed)
            computed.groups, computed.seconds = computed.groups + 1, time.monotonic() - start
            if computed.seconds > batch.seconds:
                break
    return computed


def _compute_group(work: Work, group: Group, computed: Computed) -> None:
    try:
        results = work(group)
        json.dumps(results, allow_nan=False)
        computed.results |= dict(zip(group, results, strict=True))
    except Exception as error:
        if len(group) == 1:
            summary = " ".join(f"{type(error).__name__}: {error}".split())
            computed.failures[group[0]] = Failure(summary, traceback.format_exc())
        else:
            for unit in group:
                _compute_group(work, [unit], computed)


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the loaded libraries is slow."""
    return ThreadpoolController()
