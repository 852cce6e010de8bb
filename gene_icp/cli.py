"""The `gene-icp` command. Each subcommand imports what it needs, so that --help answers at once."""

import json
import re
import shlex
import signal
import sys
from contextlib import closing
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from typer import Argument, Option

from gene_icp import __version__
from gene_icp.atomic import write_atomically
from gene_icp.errors import InputError, RunError

if TYPE_CHECKING:
    from gene_icp.scan.results import Scan

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

Folder = Annotated[Path, Argument(metavar="DIR", help="A run folder.")]
Methods = Annotated[
    list[str] | None, Option("--method", metavar="NAME", help="Only this method. Can be repeated.")
]
WildTypes = Annotated[
    str | None, Option(metavar="paper|all", help="Kemmeren's wild types: the paper's 160, or all 262.")
]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gene-icp {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[bool, Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Find which genes directly regulate which, from knock-out data. Try: gene-icp run demo"""


@app.command()
def run(
    config: Annotated[
        str | None,
        Argument(help="A YAML file, or a shipped config: demo, kemmeren, simulation, sachs and others."),
    ] = None,
    data: Annotated[str | None, Option(metavar="PATH", help="The data, in place of the config's.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run folder. Default: runs/<config's name>.")
    ] = None,
    workers: Annotated[int | None, Option(metavar="N", help="How many CPUs to use. Default: all.")] = None,
    address: Annotated[
        str | None,
        Option(
            metavar="HOST:PORT", help="A Ray cluster to attach to. Default: $RAY_ADDRESS, else a local Ray."
        ),
    ] = None,
) -> None:
    """Score every target, and write ranked edges. The same command resumes."""
    from gene_icp import runs
    from gene_icp.config import Config, read_config
    from gene_icp.terminal import Terminal

    if config is not None:
        chosen = read_config(config)
    elif data is not None:
        chosen = Config({}, Path(data).absolute().name.partition(".")[0] or "run", Path.cwd())
    else:
        raise InputError("name a config or some data: `gene-icp run demo`, or `gene-icp run --data FILE`")
    folder = runs.folder_for(chosen, out)
    with closing(Terminal()) as terminal:
        merged, files = runs.execute(runs.with_data(chosen, data), folder, workers, address, terminal)
    print(
        f"\n{merged.kind.summarise(merged.results)}\n\nIn {folder}: {', '.join(file.name for file in files)}"
    )
    if merged.shortfall:
        raise RunError(merged.shortfall)


@app.command()
def status(folder: Folder, as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False) -> None:
    """Show how far a run has come, during or after it."""
    from gene_icp.engine.status import read_status
    from gene_icp.report.status import describe_status

    found = read_status(folder)
    print(json.dumps(found, indent=1) if as_json else describe_status(folder, found))


@app.command()
def export(
    folder: Folder,
    form: Annotated[
        str, Option("--format", metavar="NAME", help="csv, tsv, pyscenic, beeline, sif or graphml.")
    ] = "",
    methods: Methods = None,
    top: Annotated[
        int | None, Option(metavar="N", min=1, help="The best N of each method, after other filters.")
    ] = None,
    max_p: Annotated[
        float | None, Option(metavar="P", min=0, max=1, help="Only p-values up to this.")
    ] = None,
    causes: Annotated[list[str] | None, Option("--cause", metavar="GENE", help="Can be repeated.")] = None,
    targets: Annotated[list[str] | None, Option("--target", metavar="GENE", help="Can be repeated.")] = None,
    validated: Annotated[
        str | None, Option(metavar="STATE", help="true, false, checked or unchecked.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
) -> None:
    """Write a ranked edge list. Without --format, the file's extension decides, or it is CSV."""
    from gene_icp.report.export import Selection, export

    output = None if output == Path("-") else output
    suffix = output.suffix.lower() if output else ""
    if suffix in (".xlsx", ".xls", ".gz", ".zip", ".bz2", ".xz"):
        raise InputError(f"exports are plain text, not {suffix}; give -o a name such as edges.csv")
    form = form or (suffix[1:] if suffix in (".tsv", ".sif", ".graphml") else "csv")
    selection = Selection(methods or (), top, max_p, causes or (), targets or (), validated)
    text, count = export(_open_scan(folder), form, selection, suffix)
    if output:
        _save(output, text.encode())
        _tell(f"Wrote {count:,} edges to {output}.")
    else:
        sys.stdout.buffer.write(text.encode())
    if count == 0:
        _tell("Warning: no edge matches, so the list is empty.")


@app.command()
def explain(
    folder: Folder,
    cause: str,
    target: str,
    methods: Methods = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.png", help="The picture. Default: in DIR/explain."),
    ] = None,
) -> None:
    """Say why an edge is there, or is not, and draw target against cause."""
    from gene_icp.report.explanation import explain
    from gene_icp.report.figures import edge_figure

    if output and output.suffix.lower() not in ("", ".png"):
        raise InputError(f"the picture is a PNG, not {output.suffix}; give -o a name that ends in .png")
    scan = _open_scan(folder)
    print(explain(scan, cause, target, methods or ()))
    if output is None:
        output = folder / "explain" / (re.sub(r"[^\w,.-]", "_", f"edge_{cause}_{target}"[:60]) + ".png")
    _save(output, edge_figure(scan, cause, target))
    print(f"Picture: {output}")


@app.command()
def report(folder: Folder) -> None:
    """Write a run's report.html, tables and figures again, from what is stored."""
    from gene_icp.runs import rewrite_results

    merged, files = rewrite_results(folder)
    if merged.shortfall:
        _tell(f"Warning: {merged.shortfall}.")
    print("\n".join(map(str, files)))


@app.command()
def fetch(
    name: Annotated[str, Argument(help="A data set, such as kemmeren or sachs.")],
    copy: Annotated[Path | None, Option("--from", metavar="FILE", help="A copy that you downloaded.")] = None,
    wild_types: WildTypes = None,
) -> None:
    """Download a data set into the cache, for runs that have no network."""
    from gene_icp.data.fetch import fetch
    from gene_icp.terminal import Terminal

    options = _read_options(wild_types=wild_types)
    with closing(Terminal()) as terminal:
        files = fetch(name, terminal.say, terminal.downloaded, copy, options.wild_types)
    for file in files:
        print(file)


@app.command()
def convert(
    inputs: Annotated[
        list[Path], Argument(metavar="INPUT...", help="A file, or three tables or their folder.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT.h5", help="The file to write.")],
    genes_in: Annotated[
        str | None, Option(metavar="rows|columns", help="Where a text matrix has its genes.")
    ] = None,
    gene_column: Annotated[
        str | None, Option(metavar="NAME", help="The column of gene names, if not the first or the index.")
    ] = None,
    label_column: Annotated[
        str | None, Option(metavar="NAME", help="The column of knocked-out genes.")
    ] = None,
    control_label: Annotated[str | None, Option(metavar="TEXT", help="The label of wild types.")] = None,
    sample_sheet: Annotated[Path | None, Option(metavar="FILE", help="Samples and their knock-outs.")] = None,
    layer: Annotated[str | None, Option(metavar="NAME", help="The layer of an .h5ad file.")] = None,
    missing: Annotated[
        str | None, Option(metavar="refuse|drop_genes", help="For genes with missing values.")
    ] = None,
    duplicates: Annotated[str | None, Option(metavar="refuse|first|mean", help="For repeated genes.")] = None,
    wild_types: WildTypes = None,
) -> None:
    """Check expression data, and write it in gene-icp's HDF5 layout. What is not given is detected."""
    from gene_icp.data.hdf5 import write_hdf5
    from gene_icp.data.load import load

    labels = {"label_column": label_column, "control_label": control_label, "sample_sheet": sample_sheet}
    options = _read_options(
        **labels,
        genes_in=genes_in,
        gene_column=gene_column,
        layer=layer,
        missing=missing,
        duplicates=duplicates,
        wild_types=wild_types,
    )
    if output.resolve() in {path.resolve() for path in [*inputs, sample_sheet] if path}:
        raise InputError(f"{output} is an input, and would be overwritten; give -o another name")
    _check_output(output)
    data = load(inputs, options, _tell)
    output.parent.mkdir(parents=True, exist_ok=True)
    write_hdf5(data, output)
    print(f"Wrote {output}.")


def _read_options(**flags: Any) -> Any:
    from gene_icp.data.options import ReadOptions

    return ReadOptions.parse({name: value for name, value in flags.items() if value is not None})


def _open_scan(folder: Path) -> "Scan":
    from gene_icp.runs import read_results
    from gene_icp.scan.results import Scan

    merged = read_results(folder)
    if not isinstance(merged.results, Scan):
        raise InputError(f"{folder} holds a study, not a scan of genes; its results are the CSV files in it")
    if merged.shortfall:
        _tell(f"Warning: {merged.shortfall}.")
    return merged.results


def _check_output(path: Path) -> None:
    from gene_icp.engine.record import RECORD

    if path.is_dir():
        raise InputError(f"{path} is a folder; give -o the name of a file")
    if path.is_file() and (path.parent / RECORD).exists() and path.name in _RUN_FILES:
        raise InputError(f"{path} is part of a run, and would be overwritten; give -o another name")


_RUN_FILES = ("run.json", "data.h5", "edges.csv", "curve.csv", "units.csv", "curve.png", "report.html")


def _save(path: Path, content: bytes) -> None:
    _check_output(path)
    if path.exists() and not path.is_file():  # A pipe or a device must not be replaced by a file.
        path.write_bytes(content)
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path.resolve(), content)


def _tell(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


class _Stopped(BaseException):
    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


def _stop(number: int, _frame: FrameType | None) -> NoReturn:
    raise _Stopped(number)


def _exit(status: int, message: str) -> NoReturn:
    _tell(f"gene-icp: {message}")
    sys.exit(status)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup is obeyed.
            signal.signal(number, _stop)
    try:
        app(prog_name="gene-icp")
    except InputError as error:
        _exit(2, f"error: {error}")
    except RunError as error:
        _exit(1, f"error: {error}")
    except OSError as error:
        subject = error.filename or "the output"
        _exit(1, f"error: cannot use {subject}: {error.strerror}; check access and free space")
    except MemoryError:
        _exit(1, "error: this machine ran out of memory; use less data, or a machine with more")
    except _Stopped as stopped:
        resume = f" What was computed is stored. To resume: gene-icp {shlex.join(sys.argv[1:])}"
        _exit(128 + stopped.number, f"stopped by {stopped}.{resume * (sys.argv[1:2] == ['run'])}")
