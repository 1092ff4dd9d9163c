"""Designs of a kernel's sites, against enumeration, the definitions and the dense way."""

import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from phidesign import (
    Budget,
    InputError,
    InputTypeError,
    Kernel,
    PhiDesignWarning,
    evaluate,
    randomized_exchange,
    relax,
    select,
    sweep,
)
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern, WhiteKernel

from tests.helpers import structured
from tests.helpers.processes import stopped_by_ctrl_c
from tests.helpers.seeds import slow_after
from tests.helpers.structured import field, kernel_value

POINTS, COVARIANCE = field(30)
SITES = pd.DataFrame({"name": [f"s{site}" for site in range(30)], "x": POINTS[:, 0], "y": POINTS[:, 1]})


@pytest.mark.parametrize("first", slow_after(1, [0, 90, 180]))
def test_small_kernels_match_enumeration(core, first):
    found = [structured.kernel(seed).check(rng=seed, effort=0.25) for seed in range(first, first + 90)]
    assert found.count(True) >= 75
    assert False not in found


@pytest.mark.parametrize("criterion", ["D", "I", "MI"])
@pytest.mark.parametrize(
    ("scale", "power", "noise"), [(0.3, 1, 0), (0.05, 1, 0.1), (0.5, 2, 0.01), (0.2, 2, 2)]
)
def test_bounds_from_a_few_directions_hold_for_every_pair_of_many_sites(criterion, scale, power, noise):
    deviations = np.exp(0.3 * np.random.default_rng(0).standard_normal(400))
    covariance = field(400, scale, 1, power)[1] * np.outer(deviations, deviations)
    whole = covariance + noise * np.eye(400)

    def determinants(matrix):
        return np.outer(matrix.diagonal(), matrix.diagonal()) - matrix**2 + 1e-300

    squares = covariance @ covariance
    explained = np.outer(squares.diagonal(), whole.diagonal())
    explained = np.triu(explained + explained.T - 2 * squares * whole, 1) / determinants(whole)
    gains = {
        "D": determinants(whole),
        "I": explained,
        "MI": determinants(whole) * determinants(np.linalg.inv(whole)),
    }
    best = kernel_value(
        covariance, noise, np.unravel_index(gains[criterion].argmax(), whole.shape), criterion
    )
    design = select(Kernel(covariance, noise), 2, criterion, effort=4, rng=0)
    assert 0.7 * best < design.bound <= best <= design.value * (1 + 1e-9) < 1.005 * best


def test_the_bound_for_d_is_the_dense_rank_bound():
    covariance = field(150)[1]
    shift = 0.999 * np.linalg.eigvalsh(covariance)[0]
    dense = evaluate(np.linalg.cholesky(covariance - shift * np.eye(150)), range(12), prior=shift)
    expected = math.exp((150 * math.log(dense.bound) + 138 * math.log(shift)) / 12)
    assert relax(Kernel(covariance), 12, tol=1e-3).bound == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("criterion", ["D", "I"])
def test_a_proof_finds_the_enumerated_optimum(criterion):
    kernel, pairs = Kernel(COVARIANCE[:14, :14], 0.1), structured.combinations(range(14), 4)
    best = min(kernel_value(COVARIANCE[:14, :14], 0.1, runs, criterion, [2]) for runs in pairs)
    design = select(kernel, 4, criterion, existing=[2], prove=True, rng=0)
    assert (design.status, design.value) == ("optimal", pytest.approx(best))
    assert evaluate(kernel, [0, 1, 3, 4], criterion, existing=[2], prove=True).bound == pytest.approx(
        best, rel=1e-5
    )


def test_a_function_gives_the_variances_of_scikit_learns_regression():
    points, function = field(700)[0], 2 * Matern(0.3) + WhiteKernel(0.05)
    design = select(Kernel(function, 0.1, points), 12, "I", effort=0.2, rng=0)
    fitted = GaussianProcessRegressor(function, alpha=0.1, optimizer=None).fit(design.runs, np.zeros(12))
    unread = design.counts == 0
    np.testing.assert_allclose(
        design.standard_errors[unread], fitted.predict(points, return_std=True)[1][unread]
    )
    assert design.value == pytest.approx(design.prediction_variance.mean())
    np.testing.assert_allclose(design.information, function(design.runs) + 0.1 * np.eye(12))


@pytest.mark.parametrize("criterion", ["D", "I", "MI"])
def test_it_is_never_worse_than_greedy_even_when_cut_short(criterion):
    covariance, runs = field(60)[1], []
    for _ in range(6):
        left = sorted({*range(60)} - {*runs})
        runs.append(
            min(
                left,
                key=lambda site: kernel_value(
                    covariance + np.diag(np.arange(60) / 600), 0, [*runs, site], criterion
                ),
            )
        )
    kernel = Kernel(covariance + np.diag(np.arange(60) / 600))
    assert select(kernel, 6, criterion, time_limit=1e-9).indices.tolist() == sorted(runs)
    assert select(kernel, 6, criterion, rng=0).value <= evaluate(kernel, runs, criterion).value


def test_a_labelled_matrix_is_lined_up_with_the_sites_and_a_sheet_comes_back():
    labelled = (
        pd.DataFrame(COVARIANCE, SITES.name, SITES.name).iloc[::-1].sample(frac=1, axis=1, random_state=0)
    )
    plain, kernel = select(Kernel(COVARIANCE), 4, rng=0), Kernel(labelled, sites=SITES)
    design = select(kernel, 4, rng=0)
    assert design.indices.tolist() == plain.runs.tolist()
    assert design.runs.equals(SITES.iloc[plain.indices])
    for runs in (design.run_sheet("reading"), list(design.runs.name)):
        assert evaluate(kernel, runs).value == design.value
    assert sorted(select(Kernel(labelled), 4, rng=0).runs) == sorted(design.runs.name)
    assert evaluate(Kernel(COVARIANCE), plain.run_sheet()).value == plain.value


@pytest.mark.parametrize("kind", [pd, pl])
def test_labels_that_are_numbers_or_only_across_line_up_too(kind):
    ids, expected = 101 + np.arange(30), select(Kernel(COVARIANCE), 4, rng=0).indices
    backward = kind.DataFrame(dict(zip(map(str, ids[::-1]), COVARIANCE[::-1, ::-1], strict=True)))
    assert (
        select(Kernel(backward, sites=SITES.assign(code=1.0 * ids)), 4, rng=0).indices.tolist()
        == expected.tolist()
    )
    kernel = Kernel(pd.DataFrame(COVARIANCE, ids, ids))
    design = select(kernel, 4, rng=0)
    assert design.runs.tolist() == ids[expected].tolist()
    assert evaluate(kernel, design.run_sheet()).value == evaluate(kernel, design.runs).value == design.value


def test_single_precision_is_made_semidefinite_by_no_more_than_its_rounding():
    smooth = field(300, 0.6, power=2)[1]
    design = select(Kernel(smooth.astype(np.float32)), 40, "I", effort=0.1, rng=0)
    assert 0 < design.bound <= design.value < 1e-4
    assert np.abs(design.information - smooth[np.ix_(design.indices, design.indices)]).max() < 1e-5


def test_a_cost_or_an_id_is_no_coordinate():
    sites = SITES.assign(cost=np.arange(30) % 3 + 1, id=range(30))
    with pytest.raises(InputError, match="keep='cost'"):
        select(Kernel(RBF(0.3), 0.01, sites), 3, constraints=Budget("cost", 7))
    kernel = Kernel(RBF(0.3), 0.01, sites, keep="cost")
    design = select(kernel, criterion="I", constraints=Budget("cost", 7), rng=0)
    assert design.runs.cost.sum() == design.budget_use[0] == 7
    assert design.value == pytest.approx(kernel_value(RBF(0.3)(POINTS), 0.01, design.indices, "I"))


def test_a_sweep_a_pickle_and_a_picture():
    found = sweep(Kernel(COVARIANCE, sites=SITES), [2, 3, 9], "I", existing=[0], effort=0.2, rng=0)
    assert (np.diff(found.values) < 0).all()
    design = pickle.loads(pickle.dumps(found)).designs[1]
    cloud, existing, chosen = design.plot(Figure().add_subplot()).collections
    np.testing.assert_allclose(cloud.get_array(), design.prediction_variance)
    np.testing.assert_allclose(
        np.vstack([existing.get_offsets(), chosen.get_offsets()]), POINTS[[0, *design.indices]]
    )
    assert f"mean variance left {design.value:.6g}" in repr(design)


def test_more_sites_than_the_rank_are_refused_for_d_and_leave_nothing_for_i():
    rows = np.random.default_rng(0).standard_normal((20, 3))
    with pytest.raises(InputError, match=r"No 5 sites.*noise"):
        select(Kernel(rows @ rows.T), 5)
    design = select(Kernel(rows @ rows.T), 5, "I")
    assert (len(design.indices), design.status) == (5, "optimal")
    assert design.value < 1e-11


def test_ctrl_c_stops_the_search_of_sites():
    with stopped_by_ctrl_c():
        select(Kernel(field(300)[1]), 20, "I", effort=1e9)


def changed(place, value):
    matrix = COVARIANCE.copy()
    matrix[place] = value
    return matrix


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((COVARIANCE[:5],), "square matrix.*numpy.cov"),
        ((changed((1, 2), np.nan),), "nan.*sites 1 and 2"),
        ((changed((1, 2), 0.999),), "symmetric"),
        ((changed((3, 3), -1),), "site 3 the variance -1"),
        ((np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]),), "not positive semidefinite"),
        ((1 - COVARIANCE,), "only zeros on its diagonal.*distances"),
        ((1e-99 * COVARIANCE,), "Rescale"),
        ((np.array([[1, 1.1], [1.1, 1]]),), "variances allow at most 1.*pair by pair"),
        ((RBF(0.5)(POINTS).round(1), 0.4), r"not positive semidefinite.*add 0\.\d+ to its diagonal"),
        ((RBF(), 0, SITES.assign(y=SITES.y.astype(str))), "'y' of the sites holds numbers as text"),
        ((pd.DataFrame(COVARIANCE, *[SITES.name.str.upper()] * 2), 0, SITES), "which no site has"),
        ((COVARIANCE, -1), "noise"),
        ((COVARIANCE, 0, SITES[:5]), "5 x 5"),
        ((RBF(),), "needs sites"),
        ((lambda a, b: 1.0, 0, SITES), "gave the shape.*two arrays"),
        ((RBF([1, 2, 3]), 0, SITES), "raised ValueError"),
        ((RBF(), 0, SITES.assign(x=np.nan)), "sites.*nan"),
        (
            (pd.DataFrame(COVARIANCE, *[SITES.name.replace("s3", "S3")] * 2), 0, SITES),
            "'S3', which no site has",
        ),
    ],
)
def test_a_bad_kernel_is_refused(arguments, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        Kernel(*arguments)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"criterion": "A"}, "must be 'D'.*'I'.*'MI'"),
        ({"replicates": True}, "second reading is the same"),
        ({"prior": 1}, "prior cannot be used"),
        ({"over": [1]}, "criterion='I'"),
        ({"k": None, "constraints": Budget(np.ones(30), 4)}, "each of k sites"),
        ({"criterion": "MI", "prove": True}, "two determinants"),
        ({"criterion": "I", "prove": True}, "some noise"),
        ({"k": 31}, "more than the 30 candidates"),
    ],
)
def test_a_problem_that_a_kernel_cannot_have_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        select(Kernel(COVARIANCE), **{"k": 3} | keywords)


def test_the_mutual_information_needs_sites_that_differ():
    with pytest.raises(InputError, match=r"no limit.*noise=0\.0001"):
        select(Kernel(RBF(2), sites=POINTS), 3, "MI")


def test_a_relaxation_has_the_whole_weight_when_there_was_no_time_for_it():
    kernel = Kernel(field(300)[1], 0.01)
    with pytest.warns(PhiDesignWarning, match="cannot be checked: there was no time"):
        hurried = select(kernel, 3, "I", time_limit=1e-9, eps=0.01)
    for design in (hurried, evaluate(kernel, [1, 5, 9], "I", include=[5])):
        assert design.relaxation.weights.tolist() == np.bincount(design.indices, minlength=300).tolist()


def test_the_loop_of_the_paper_names_the_call_to_use():
    with pytest.raises(InputTypeError, match="Use select"):
        randomized_exchange(Kernel(np.eye(3)), 2, 1, 0.1)
