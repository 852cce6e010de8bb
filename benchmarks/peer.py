"""ICP on 12 columns and 1000 rows, against the package causalicp (`pip install causalicp`).

The environment acts on the target itself, so no set is invariant, and all 4096 have to be tested.
"""

from functools import partial

import causalicp
import numpy as np
from measure import hardware, median_seconds
from threadpoolctl import threadpool_limits

import gene_icp

COLUMNS, ROWS = 12, 1000


def main() -> None:
    print(hardware())
    random = np.random.default_rng(0)
    env = np.arange(ROWS) >= ROWS // 2
    X = random.standard_normal((ROWS, COLUMNS)) + env[:, None] * random.uniform(-0.3, 0.3, COLUMNS)
    signal, noise = X[:, :3].sum(axis=1), random.standard_normal(ROWS)
    # A shifted mean is seen without a pass over the residuals, so the second case is the harder one.
    for case, y in {"mean": signal + noise + 2 * env, "spread": signal + noise * (1 + 2 * env)}.items():
        table = np.column_stack([X, y])
        theirs = partial(causalicp.fit, [table[~env], table[env]], COLUMNS)
        if len(theirs().rejected_sets) != 2**COLUMNS:
            raise SystemExit("causalicp accepted a set, so the comparison is not the one intended")
        their_seconds = median_seconds(theirs, 3)
        print(f"Another {case}: causalicp {their_seconds:.2f} s")
        for test in ("f", "levene"):
            ours = partial(gene_icp.find_parents, X, y, env, "icp", test=test)
            if ours().status != "no_invariant_set":
                raise SystemExit("gene-icp accepted a set, so the comparison is not the one intended")
            seconds = median_seconds(ours, 100)
            print(f"  test={test}: {1e3 * seconds:.2f} ms, {their_seconds / seconds:,.0f}x")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
