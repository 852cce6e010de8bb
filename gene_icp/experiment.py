"""What each kind of job offers to `runs`, which takes any of them from a config to finished files."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from gene_icp.config import Config
from gene_icp.engine.folder import RunFolder
from gene_icp.engine.job import Job
from gene_icp.engine.record import Record
from gene_icp.engine.store import Store
from gene_icp.observer import Observer


class Experiment(Protocol):
    """A checked config with its data. Nothing has been written yet."""

    @property
    def record(self) -> Record: ...

    def settle_in(self, folder: RunFolder) -> Job:
        """Store the inputs, so that the folder stands alone, and return the job that reads them."""


@dataclass(frozen=True)
class JobKind:
    plan: Callable[[Config, Observer, int], Experiment]
    """Refuses all bad input. The number is how many workers will run on this machine."""
    merge: Callable[[Record, Store], Any]
    """The results so far, however many units are missing."""
    write: Callable[[Any], list[Path]]
    """Writes the results' tables and figures into their folder."""
    summarise: Callable[[Any], str]
    publish: Callable[[Any], Any]
    """The public face of the results, which `run` and `open_run` return. It has `folder` and `complete`."""
