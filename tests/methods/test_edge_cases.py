import numpy as np
import pandas as pd
import problems
import pytest

from gene_icp import InputError, find_parents, invariance_test, markov_blanket
from gene_icp.methods.options import METHODS

X, Y, ENV = problems.colliders(1)
each_method = pytest.mark.parametrize("method", METHODS)


@each_method
@pytest.mark.parametrize("test", ["levene", "f"])
def test_constant_and_collinear_columns_change_nothing(method, test):
    padded = np.column_stack([X, np.full(len(Y), 0.1), X[:, 3], 2 * X[:, 4] - X[:, 0] + 7])
    clean, found = (find_parents(one, Y, ENV, method, test=test) for one in (X, padded))
    assert clean.parents
    assert found.p_values == pytest.approx(clean.p_values, rel=1e-6, abs=0)


@each_method
def test_constant_target(method):
    assert find_parents(X, np.full(len(Y), 0.1), ENV, method).status == "constant_target"


@each_method
@pytest.mark.parametrize("test", ["levene", "f"])
def test_a_target_that_a_column_gives_exactly(method, test):
    found = find_parents(X[:, 3:], 3 * X[:, 3] + 1, ENV, method, test=test)
    assert found.parents == [0]
    assert found.coefficients[0] == pytest.approx(3)


@each_method
def test_a_target_that_is_the_environment(method):
    assert find_parents(X[:, 5:], ENV * 1.0, ENV, method).status == "no_invariant_set"


@each_method
def test_no_columns(method):
    assert find_parents(X[:, :0], Y, ENV, method).status == "no_invariant_set"
    assert invariance_test(X[:, :0], Y, ENV).mse == pytest.approx(Y.var())


def test_candidates_never_outnumber_half_the_rows():
    rng, env = np.random.default_rng(0), np.arange(30) % 2
    wide = rng.standard_normal((30, 200)) + 3 * env[:, None]
    y = wide[:, 0] + 0.3 * rng.standard_normal(30)
    assert len(markov_blanket(wide, y, 100)) == 15
    assert "cut to half" in str(find_parents(wide, y, env))
    assert not find_parents(wide, y, env, blanket_size=15).blanket_cut


@pytest.mark.parametrize("method", ["icp", "mmse_icp", "ias"])
def test_an_exhaustive_search_of_too_many_is_refused(method):
    with pytest.raises(InputError, match=r"40 candidates.*limit.*blanket_size to 25"):
        find_parents(np.tile(X, 5), Y, ENV, method)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "fasticp"}, "did you mean 'fast_icp'"),
        ({"max_dept": 2}, "did you mean 'max_depth'"),
        ({"test": "leven"}, "did you mean 'levene'"),
        ({"regressor": "tree"}, "did you mean 'trees'"),
        ({"alpha": 5}, "alpha.*less than 1"),
        ({"env": np.zeros(400)}, "two or more environments"),
        ({"env": np.arange(400) < 2}, "has 2 of the 3 samples"),
        ({"env": ENV[1:]}, "one label for each of the 400 rows"),
        ({"y": np.where(np.arange(400) == 7, np.nan, Y)}, "y is nan in row 7"),
        ({"X": pd.DataFrame({"a": X[:, 0], "b": np.inf})}, "column 'b' of X is inf"),
        ({"X": X[1:]}, "give X a row for each"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        find_parents(**{"X": X, "y": Y, "env": ENV} | change)
