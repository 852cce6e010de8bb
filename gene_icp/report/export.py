"""Ranked edge lists in the forms that other tools read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from gene_icp.errors import InputError, unknown_name
from gene_icp.report.tables import table_text
from gene_icp.scan.results import Scan

_ONE_NETWORK = ("pyscenic", "beeline", "sif", "graphml")
_VALIDATED = {"true": [True], "false": [False], "checked": [True, False], "unchecked": [pd.NA]}


@dataclass(frozen=True)
class Selection:
    """Empty fields select everything. `top` counts per method, after the others."""

    methods: Sequence[str] = ()
    top: int | None = None
    max_p: float | None = None
    causes: Sequence[str] = ()
    targets: Sequence[str] = ()
    validated: str | None = None


def export(scan: Scan, form: str, selection: Selection, suffix: str = "") -> tuple[str, int]:
    """The text, and the number of edges in it. `suffix` is that of the file it is for."""
    writers: dict[str, Callable[[pd.DataFrame], str]] = {
        "csv": table_text,
        "tsv": lambda edges: table_text(edges, "\t"),
        "pyscenic": lambda edges: _weighted(
            edges, ["TF", "target", "importance"], "\t" if suffix == ".tsv" else ","
        ),
        "beeline": lambda edges: _weighted(edges, ["Gene1", "Gene2", "EdgeWeight"], "\t"),
        "sif": _sif,
        "graphml": _graphml,
    }
    if form not in writers:
        raise InputError(f"{unknown_name('format', form, writers)} The formats are {', '.join(writers)}")
    edges, methods = _select(scan, selection), set(selection.methods or scan.settings.methods)
    if form in _ONE_NETWORK and len(methods) > 1:
        raise InputError(
            f"{form} holds one network; choose one --method of {', '.join(scan.settings.methods)}"
        )
    return writers[form](edges), len(edges)


def _select(scan: Scan, selection: Selection) -> pd.DataFrame:
    edges = scan.edges
    if baselines := [name for name in selection.methods if name in scan.settings.baselines]:
        raise InputError(
            f"{baselines[0]} is a baseline, which has a curve (see curve.csv) but no edge list; "
            f"choose from {', '.join(scan.settings.methods)}"
        )
    for column, names, known in (
        ("method", selection.methods, scan.settings.methods),
        ("cause", selection.causes, scan.data.genes),
        ("target", selection.targets, scan.targets),
    ):
        if unknown := [name for name in names if name not in known]:
            raise InputError(f"for this run, {unknown_name(column, unknown[0], known)}")
        edges = edges[edges[column].isin(names)] if names else edges
    if selection.max_p is not None:
        edges = edges[edges["p_value"] <= selection.max_p]
    if selection.validated is not None:
        if selection.validated not in _VALIDATED:
            raise InputError(f"--validated takes {', '.join(_VALIDATED)}, not {selection.validated!r}")
        edges = edges[edges["validated"].isin(_VALIDATED[selection.validated])]
    return edges if selection.top is None else edges.groupby("method").head(selection.top)


def _weighted(edges: pd.DataFrame, header: list[str], separator: str) -> str:
    """These tools rank by weight, so it is what ranked the edges. Confidence breaks stability's ties."""
    weights = edges["strength"].fillna(edges["confidence"])
    if edges["stability"].notna().any():
        weights = edges["stability"] + 1e-6 * weights / (1 + weights)
    return table_text(edges[["cause", "target"]].assign(weight=weights).set_axis(header, axis=1), separator)


def _interactions(edges: pd.DataFrame) -> np.ndarray:
    return np.where(edges["coefficient"] < 0, "represses", "activates")


def _sif(edges: pd.DataFrame) -> str:
    """With tabs between the fields, Cytoscape lets names hold spaces."""
    rows = zip(edges["cause"], _interactions(edges), edges["target"], strict=True)
    return "".join("\t".join(row) + "\n" for row in rows)


def _graphml(edges: pd.DataFrame) -> str:
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    edges = edges.assign(interaction=_interactions(edges))
    types = {"b": "boolean", "i": "int", "f": "double"}
    ElementTree.SubElement(
        root, "key", {"id": "name", "for": "node", "attr.name": "name", "attr.type": "string"}
    )
    for name, column in edges.items():
        kind = types.get(column.dtype.kind, "string")
        ElementTree.SubElement(root, "key", {"id": name, "for": "edge", "attr.name": name, "attr.type": kind})
    graph = ElementTree.SubElement(root, "graph", edgedefault="directed")
    for gene in sorted({*edges["cause"], *edges["target"]}):
        ElementTree.SubElement(ElementTree.SubElement(graph, "node", id=gene), "data", key="name").text = gene
    for row in edges.to_dict("records"):
        edge = ElementTree.SubElement(graph, "edge", source=row["cause"], target=row["target"])
        for name, value in row.items():
            if not pd.isna(value):
                text = str(value).lower() if isinstance(value, bool) else str(value)
                ElementTree.SubElement(edge, "data", key=name).text = text
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    # XML cannot hold these two at all, not even escaped.
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + re.sub("[\ufffe\uffff]", "\ufffd", text) + "\n"
