"""From a config to a finished run folder, and back from the folder to results."""

import logging
import os
import warnings
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from gene_icp.config import Config, ConfigSource, read_config
from gene_icp.engine.driver import compute_missing
from gene_icp.engine.folder import claim, mark_incomplete
from gene_icp.engine.link import resolve_address
from gene_icp.engine.lock import hold_lock
from gene_icp.engine.record import Record
from gene_icp.engine.store import Store
from gene_icp.errors import InputError, RunError, unknown_name
from gene_icp.experiment import JobKind
from gene_icp.machine import usable_cpus
from gene_icp.observer import Observer

# Each module has a `KIND`. Only the one that is needed is imported.
_JOBS = {"scan": "report.scan", "simulation": "report.simulation", "sachs": "report.sachs"}


@dataclass(frozen=True)
class Merged:
    kind: JobKind
    results: Any
    shortfall: str | None
    """Why the run is incomplete, if it is."""


def run(
    config: ConfigSource,
    out: str | Path | None = None,
    *,
    data: str | Path | None = None,
    workers: int | None = None,
    address: str | None = None,
) -> Any:
    """Run or resume `config` (a file, a shipped config's name or a dict), as `gene-icp run` does.

    Returns what `open_run` does. Raises InputError for bad input, and RunError if any unit is left without
    a result. Messages go to the logger "gene_icp".
    """
    chosen = with_data(read_config(config), data)
    merged, _ = execute(chosen, folder_for(chosen, out), workers, address, _Logged())
    if merged.shortfall:
        raise RunError(merged.shortfall)
    return merged.kind.publish(merged.results)


def open_run(out: str | Path) -> Any:
    """A run folder's results: a `Run` for a scan. An unfinished run gives what it has, with a warning."""
    merged = read_results(Path(out).expanduser())
    if merged.shortfall:
        warnings.warn(merged.shortfall, stacklevel=2)
    return merged.kind.publish(merged.results)


def with_data(config: Config, data: str | Path | None) -> Config:
    """Unlike a path in the config, this one starts from the current folder."""
    if data is None:
        return config
    if not isinstance(data, str | os.PathLike):
        raise InputError(
            f"data must be a path or a data set's name, not a {type(data).__name__}; save it first"
        )
    path = Path(data).expanduser()
    given = path.absolute() if path.exists() or len(path.parts) > 1 or path.suffix else str(data)
    return replace(config, values=config.values | {"data": given})


def folder_for(config: Config, out: str | Path | None) -> Path:
    return Path("runs", config.name) if out is None else Path(out).expanduser()


def execute(
    config: Config, out: Path, workers: int | None, address: str | None, observer: Observer
) -> tuple[Merged, list[Path]]:
    """Compute what is missing, and write the results. Returns them and their files."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
    address = resolve_address(address)
    if not address:
        if workers and workers > usable_cpus():
            observer.say(
                f"Warning: {workers} workers will share the {usable_cpus()} CPUs that can be used here."
            )
        workers = workers or usable_cpus()
    values = dict(config.values)
    kind = _kind_of(values.pop("job", "scan"))
    experiment = kind.plan(replace(config, values=values), observer, 0 if address else workers or 0)
    with claim(out, experiment.record, observer.say) as folder:
        job = experiment.settle_in(folder)
        del experiment  # It holds the data, which is now on disk.
        compute_missing(folder, job, workers, address, observer.computed)
        merged = _merge(folder.record, folder.store)
        files = kind.write(merged.results)
        if not merged.shortfall:
            folder.mark_complete()
        folder.log(merged.shortfall or "Complete")
    return merged, files


def rewrite_results(folder: Path) -> tuple[Merged, list[Path]]:
    """Write the output files again. The lock keeps partial ones from replacing a live driver's."""
    record = Record.read(folder)
    with hold_lock(folder):
        merged = _merge(record, Store(folder))
        if merged.shortfall:
            mark_incomplete(folder)
        return merged, merged.kind.write(merged.results)


def read_results(folder: Path) -> Merged:
    return _merge(Record.read(folder), Store(folder))


def _merge(record: Record, store: Store) -> Merged:
    kind = _kind_of(record.job)
    return Merged(kind, kind.merge(record, store), _shortfall(record, store))


def _kind_of(job: Any) -> JobKind:
    if not isinstance(job, str) or job not in _JOBS:
        raise InputError(unknown_name("job", job, _JOBS))
    return import_module(f"gene_icp.{_JOBS[job]}").KIND


def _shortfall(record: Record, store: Store) -> str | None:
    if not (missing := store.missing(record.plan)):
        return None
    share = f"{len(missing):,} of {len(record.plan):,}"
    text = f"the run in {store.folder} is incomplete: {share} units have no result"
    if failed := store.failed(record.plan):
        unit, failure = next(iter(failed.items()))
        text += f"; {len(failed):,} failed, the first ({record.plan.describe(unit)}) with {failure.error}"
    if store.damaged:
        text += f"; {len(store.damaged):,} stored parts are damaged"
    return f"{text}. `gene-icp status` tells more, and running it again computes only these"


class _Logged(Observer):
    def say(self, line: str) -> None:
        level = logging.WARNING if line.startswith("Warning: ") else logging.INFO
        logging.getLogger("gene_icp").log(level, "%s", line)
