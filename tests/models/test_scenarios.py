"""The points that stand for distributions, against their moments."""

import numpy as np
import phidesign
import pytest
from phidesign import GLM, InputError, InputTypeError
from scipy import stats


def scenarios(guesses, **options):
    rows = np.vstack([np.eye(len(guesses))] * 2) * 1e-3
    return phidesign.model_matrix(rows, GLM(None, "binomial", guesses, **options)).scenarios


@pytest.mark.parametrize(
    ("distribution", "error"),
    [
        (stats.uniform(10, 40), 1e-12),
        (stats.norm(3, 2), 1e-9),
        (stats.lognorm(0.5, scale=4), 1e-4),
        (stats.loguniform(0.1, 100), 1e-6),
        (stats.beta(2, 5), 1e-3),
        (stats.gamma(3), 1e-3),
        (stats.truncnorm(-2, 30, loc=3), 1e-3),
        (stats.binom(3, 0.3), 1e-3),
    ],
)
def test_a_few_points_have_the_first_three_moments(distribution, error):
    found = scenarios([distribution, 1])
    assert len(found) <= 12
    assert (found.probabilities > 0).all()
    for order in (1, 2, 3):
        assert found.probabilities @ found.parameters[:, 0] ** order == pytest.approx(
            distribution.moment(order), rel=error
        )


@pytest.mark.parametrize(("count", "error"), [(2, 1e-9), (5, 1e-5), (9, 3e-3)])
def test_a_smooth_mean_over_several_distributions(count, error):
    found = scenarios([stats.uniform(0, 1)] * count)
    assert len(found) <= 256
    exact = (2 * np.expm1(0.5)) ** count
    assert found.probabilities @ np.exp(found.parameters.sum(axis=1) / 2) == pytest.approx(exact, rel=error)


@pytest.mark.parametrize(("rank", "count"), [(0, 1), (2, 49), (3, 125)])
def test_a_multivariate_normal_keeps_its_mean_and_covariance(rank, count):
    root, mean = np.random.default_rng(0).standard_normal((3, rank)) * [[0.01], [1], [30]], [1, -2, 3]
    guess = stats.multivariate_normal(mean, root @ root.T, allow_singular=True)
    found = phidesign.model_matrix(np.eye(3) * 1e-3, GLM(None, "binomial", guess)).scenarios
    apart = found.parameters - mean
    assert len(found) == count
    np.testing.assert_allclose(found.probabilities @ apart, 0, atol=1e-9)
    np.testing.assert_allclose(apart.T * found.probabilities @ apart, root @ root.T, rtol=1e-9)


def test_the_number_of_points_may_be_set():
    guesses = [stats.norm(1, 2), stats.uniform(0, 4), stats.expon()]
    assert [len(scenarios(guesses, scenarios=most)) for most in (1, 2, 7, 30, 1000)] == [1, 2, 6, 27, 1000]


@pytest.mark.parametrize(
    ("guesses", "options", "message"),
    [
        ([stats.gamma, 1], {}, "no frozen distribution"),
        ([stats.multivariate_normal([0, 0])], {}, "no frozen distribution of one number"),
        ([stats.uniform(5, -1), 1], {}, "scale may be 0 or negative"),
        ({"x1": [1, 2], "x2": [1, 2, 3]}, {}, "lists of 2 and 3 draws"),
        ({"x1": [1, 2], "x2": stats.norm()}, {}, "beside distributions"),
        ([1, 2], {"scenarios": 9}, "scenarios is for distributions"),
        ([stats.norm()] * 9, {"scenarios": 10**7}, "scenarios is 10,000,000, and the limit is 10,000"),
        ({"x1": np.zeros(10_001)}, {}, "draws in coefficients is 10,001, and the limit"),
        ([], {}, "is empty"),
        (["1", 2], {}, "must be one guess"),
        ({"x1": phidesign.Range(0, 1)}, {}, "scipy.stats.uniform"),
    ],
)
def test_guesses_that_cannot_be_read(guesses, options, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        scenarios(guesses, **options)


@pytest.mark.parametrize("guesses", [[(-4, -2), (0.5, 1)], {"x1": (-4, -2), "x2": 1}])
def test_a_pair_that_may_be_a_range_is_refused_with_both_cures(guesses):
    with pytest.raises(InputError, match=r"uniform\(-4, 2\).*square brackets"):
        scenarios(guesses)
    assert scenarios({"x1": [-4, -2], "x2": 1}).parameters[:, 0].tolist() == [-4, -2]
    ranged = scenarios({"x1": stats.uniform(-4, 2), "x2": 1})
    assert ranged.probabilities @ ranged.parameters[:, 0] == pytest.approx(-3)


def test_scenarios_can_be_used_again():
    first = scenarios([stats.norm(), 1])
    again = phidesign.model_matrix(np.eye(2), GLM(None, "poisson", first)).scenarios
    np.testing.assert_array_equal(again.probabilities, first.probabilities)
