"""Every column on its own as a set, for thousands of columns."""

import numpy as np

from gene_icp.methods.kernels.bounds import student_floor
from gene_icp.methods.kernels.compiler import allocating_kernel, variable
from gene_icp.methods.kernels.dependency import dependency, rough_floor
from gene_icp.methods.kernels.groups import Groups
from gene_icp.methods.kernels.sums import dot, total
from gene_icp.methods.kernels.vectors import copy_around, set_to_sum, standardise
from gene_icp.methods.kernels.welch import welch_contrast


@allocating_kernel
def single_dependencies(
    values: np.ndarray,
    gap: tuple[int, int],
    moments: tuple[np.ndarray, np.ndarray, np.ndarray],
    correlations: np.ndarray,
    target: np.ndarray,
    groups: Groups,
    critical: float,
) -> np.ndarray:
    """Each column's dependency, or some value above `critical` if it is. There are two environments.

    `values` are the raw columns, of which the samples in `gap` are left out. `moments` are their means,
    centred lengths (0 to pass a column over) and sums in the first environment once standardised.
    Moments and correlations only prune: a column that passes is tested from its own samples.
    """
    means, lengths, first_sums = moments
    first, start, stop = groups.edges[1], gap[0], gap[1]
    found, sums, target_sum = np.empty(len(values)), np.empty(2), total(target[:first])
    column, residual, rough = np.empty(target.size), np.empty(target.size), np.empty(target.size, np.float32)
    for j in range(len(values)):
        found[j] = np.inf
        sums[0], error = target_sum - correlations[j] * first_sums[j], 1 - correlations[j] ** 2
        if lengths[j] == 0 or student_floor(sums, error, groups) > critical:
            continue
        raw, slope, mean = values[j], correlations[j] / lengths[j], means[j]
        if groups.welch:
            for i in range(first):
                residual[i] = target[i] - slope * (raw[i] - mean)
            squares = dot(residual[:first], residual[:first])
            loose = critical + 0.01
            if error > 1e-4 and welch_contrast(variable(0), sums[0], squares, error, groups, loose) > loose:
                continue
        else:
            for i in range(start):
                rough[i] = target[i] - slope * (raw[i] - mean)
            for i in range(np.uint64(start), np.uint64(target.size)):
                rough[i] = target[i] - slope * (raw[i + np.uint64(stop - start)] - mean)
            if (
                error > 1e-4
                and rough_floor(rough, sums[0], error, 2.0, abs(correlations[j]), groups) > critical
            ):
                continue
        copy_around(column, raw, gap)
        standardise(column)
        set_to_sum(residual, target, -dot(column, target), column)
        sums[0] = total(residual[:first])
        found[j] = dependency(residual, sums, groups, critical)
    return found
