"""A scan in a few lines: per method, the edges found and the true positives beside chance."""

import pandas as pd

from gene_icp.report.text import aligned
from gene_icp.scan.results import Scan

TOPS = (10, 30, 100)


def score_table(scan: Scan) -> list[list[str]]:
    """A header, and a row for each method and baseline."""
    header = ["method", "edges", "checkable", *(f"top {top}" for top in TOPS)]
    rows = [header + ["true edges"] * scan.simulated]
    for name in [*scan.settings.methods, *scan.settings.baselines]:
        edges, curve = scan.edges[scan.edges["method"] == name], scan.curve[scan.curve["method"] == name]
        is_baseline = name in scan.settings.baselines
        row = [f"{name} (baseline)", "-"] if is_baseline else [name, f"{len(edges):,}"]
        row += [f"{len(curve):,}", *(_hits(curve[:top]) for top in TOPS)]
        if scan.simulated:
            row.append(
                _precision(curve[: TOPS[-1]]) if scan.settings.folds > 1 else _share(edges[: TOPS[-1]])
            )
        rows.append(row)
    return rows


def score_notes(scan: Scan) -> list[str]:
    if scan.settings.folds == 1:
        notes = ["One fold holds nothing out, so no edge is validated."]
    else:
        notes = [
            "Top N: true positives / checkable edges (and how many chance gives for those very targets).",
            f"Chance over all checkable pairs is {scan.validation.chance:.1%}: "
            + ", ".join(f"{scan.validation.chance * top:.1f} of {top}" for top in TOPS)
            + ".",
        ]
    if scan.simulated:
        notes.append(
            f"True edges: the share of those top {TOPS[-1]} that are direct edges of the simulation."
        )
    if cut := int(scan.units["blanket_cut"].sum()):
        notes.append(f"In {cut:,} units the blanket was cut to half the number of rows.")
    return notes


def summarise(scan: Scan) -> str:
    source = f"{scan.data_name}{' (simulated data)' * scan.simulated}"
    results = "Results" if scan.complete else "INCOMPLETE results"
    title = f"{results} for {len(scan.targets):,} targets of {source}:"
    return "\n".join([title, "", aligned(score_table(scan)), "", *score_notes(scan)])


def _hits(top: pd.DataFrame) -> str:
    if top.empty:
        return "-"
    last = top.iloc[-1]
    return f"{last['true_positives']}/{len(top)} ({last['expected_for_targets']:.1f})"


def _precision(top: pd.DataFrame) -> str:
    return f"{top['true_edges'].iloc[-1] / len(top):.0%}" if len(top) else "-"


def _share(edges: pd.DataFrame) -> str:
    return f"{edges['true_edge'].mean():.0%}" if len(edges) else "-"
