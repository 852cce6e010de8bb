"""The speed-up of a whole scan over refitting every test, its memory, and its gain from a second worker."""

import filecmp
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import compile_kernels, hardware, make_data, median_seconds, parser_with_maker, run_product
from scipy import stats
from sklearn.linear_model import LinearRegression
from threadpoolctl import threadpool_limits

PLAIN_TESTS_PER_UNIT = 5000


def main() -> None:
    maker = parser_with_maker(__doc__).parse_args().maker
    print(hardware())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = {"data": str(make_data(maker, folder / "benchmark.h5"))}
        compile_kernels(folder)
        plain = [plain_test_seconds()]
        runs = {workers: run_product(config, folder / f"run{workers}", workers) for workers in (2, 1)}
        plain.append(plain_test_seconds())
        peak = run_product(config, folder / "watched", 2, watch_memory=True).peak_bytes
        again = run_product(config, folder / "run2", 2)
        units = pd.read_csv(folder / "run2/units.csv").query("method == 'fast_icp'")
        same = filecmp.cmp(folder / "run1/edges.csv", folder / "run2/edges.csv", shallow=False)
        ray_starts = (folder / "run2/run.log").read_text().count("Computing ") - 1

    rejected = (~units["status"].isin(["empty_set_invariant", "constant_target"])).sum()
    baseline = rejected * PLAIN_TESTS_PER_UNIT * min(plain)
    print(runs[2].output[runs[2].output.index("Results for") :].rpartition("In ")[0])
    print(f"Plain test: {1e3 * plain[0]:.2f} ms before, {1e3 * plain[1]:.2f} ms after; the faster counts")
    print(f"Baseline: {rejected:,} rejected empty sets, {baseline / 3600:.0f} core-hours")
    for workers, run in runs.items():
        print(
            f"{workers} worker(s): {run.seconds:.1f} s, speed-up {baseline / run.seconds / workers:,.0f}, "
            f"{run.units_per_second:,.0f} units/s once started"
        )
    print(f"Peak PSS with two workers: {peak / 1e9:.2f} GB")
    print(f"Two workers against one: {runs[2].units_per_second / runs[1].units_per_second:.2f}x")
    print(f"edges.csv is {'the same' if same else 'DIFFERENT'} for both")
    print(f"Resuming the complete run: {again.seconds:.1f} s, {ray_starts} starts of Ray")


def plain_test_seconds() -> float:
    """One regression on 1146 x 50, and SciPy's two tests for each environment."""
    random = np.random.default_rng(0)
    X, y, wild = random.standard_normal((1146, 50)), random.standard_normal(1146), np.arange(1146) < 160

    def test() -> None:
        residual = y - LinearRegression().fit(X, y).predict(X)
        for inside in (wild, ~wild):
            stats.ttest_ind(residual[inside], residual[~inside])
            stats.levene(residual[inside], residual[~inside])

    with threadpool_limits(1):
        return median_seconds(test, 500)


if __name__ == "__main__":
    main()
