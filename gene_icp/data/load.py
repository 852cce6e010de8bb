"""From files or a data set's name to checked expression data."""

from collections.abc import Sequence
from pathlib import Path

from gene_icp.data.expression import ExpressionData, check
from gene_icp.data.hdf5 import read_hdf5
from gene_icp.data.manifest import find_dataset
from gene_icp.data.options import ReadOptions, Say
from gene_icp.data.simulate import simulate


def load(sources: Sequence[str | Path], options: ReadOptions, say: Say) -> ExpressionData:
    [source] = sources
    if isinstance(source, Path):
        data = read_hdf5(source)
    else:
        shape = find_dataset(source).shape
        assert shape
        data = simulate(shape.genes, shape.wild_types, shape.knockouts)
    check(data)
    return data
