"""What the driver and its dispatcher tell each other."""

from dataclasses import dataclass
from pathlib import Path

from gene_icp.engine.batch import Batch, Computed
from gene_icp.engine.job import Job, Unit


@dataclass(frozen=True)
class Start:
    job: Job
    address: str | None
    """None starts a local Ray."""
    cpus: int
    """How many of this machine's may be used."""
    scratch: Path


@dataclass(frozen=True)
class Keep:
    """Build and hold these stages' shared arrays, and no others."""

    stages: list[Unit]


@dataclass(frozen=True)
class Submit:
    number: int
    batch: Batch


@dataclass(frozen=True)
class Alive:
    """The cluster's head has just answered."""

    cpus: int


@dataclass(frozen=True)
class Done:
    number: int
    computed: Computed


@dataclass(frozen=True)
class Lost:
    number: int
    reason: str


@dataclass(frozen=True)
class Fatal:
    message: str


Request = Keep | Submit
Reply = Alive | Done | Lost | Fatal
