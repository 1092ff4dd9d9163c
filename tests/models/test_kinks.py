"""A function with no derivative at a candidate is refused, its cures work, and a smooth one is not."""

import numpy as np
import phidesign
import pytest
import scipy.stats
from phidesign import InputError, Nonlinear, Range, Space

TIMES = phidesign.grid(t=range(13))
GUESS = {"top": 10, "k": 1, "lag": 1}
QUICK = {"rng": 0, "effort": 0.05}
HINGES = [
    lambda late: np.maximum(late, 0),
    lambda late: np.where(late >= 0, late, 0),
    lambda late: late.clip(0, 100),
    lambda late: -np.minimum(-late, 0),
    abs,
]


def lagged(table, top, k, lag, hinge=HINGES[0]):
    return top * (1 - np.exp(-k * hinge(table.t - lag)))


def slopes(table, top, k, lag):
    late = np.maximum(table.t - lag, 0)
    left = np.exp(-k * late)
    return 1 - left, top * late * left, -top * k * left * (table.t >= lag)


@pytest.mark.parametrize("hinge", HINGES)
def test_a_kink_at_a_candidate_is_named(hinge):
    model = Nonlinear(lambda table, top, k, lag: lagged(table, top, k, lag, hinge), GUESS)
    with pytest.raises(
        InputError, match=r"kink in 'lag' at row 1 of candidates \(t = 1\).* is -10 .* 1?0 on"
    ):
        phidesign.select(TIMES, 3, model=model)


@pytest.mark.parametrize(
    ("candidates", "guess", "options"),
    [
        (TIMES, {"lag": 1 + 1e-7}, {}),
        (TIMES, {"lag": 0}, {}),
        (TIMES, {"lag": [0.4, 0.5, 1]}, {}),
        (TIMES, {"lag": scipy.stats.randint(1, 4)}, {}),
        (TIMES, {"k": scipy.stats.uniform(0.5, 1)}, {}),
        (TIMES, {}, {"jacobian": slopes}),
        (TIMES, {"lag": [0.4, 0.5, 1]}, {"jacobian": slopes}),
        (Space(t=Range(0, 12, step=1)), {}, {}),
        (Space(t=Range(0, 12)), {"lag": 1.2345}, {}),
        (Space(t=Range(0, 12)), {"lag": 1.2345}, {"jacobian": slopes}),
        (Space(t=Range(0, 500), other=Range(0, 1), kind=["a", "b"]), {"lag": 77.7, "k": 0.1}, {}),
    ],
)
def test_a_kink_is_found_in_scenarios_and_spaces(candidates, guess, options):
    with pytest.raises(InputError, match="kink in 'lag'"):
        phidesign.select(candidates, 3, model=Nonlinear(lagged, GUESS | guess, **options), **QUICK)


def test_an_earlier_run_on_the_kink_and_a_jump_are_named():
    with pytest.raises(InputError, match="kink in 'lag' at row 0 of existing"):
        phidesign.select(TIMES[2:], 3, model=Nonlinear(lagged, GUESS), existing={"t": [1]})
    step = Nonlinear(lambda table, top, lag: top * table.t * (table.t > lag), [1, 4])
    with pytest.raises(InputError, match=r"in 'lag' at row 4 of candidates .* a jump or a kink"):
        phidesign.select(TIMES, 3, model=step)


def test_candidates_that_miss_the_kink_give_the_design_that_is_safe_on_both_sides():
    for table, lag in ((TIMES[TIMES.t != 1], 1), (TIMES, 1.001)):
        model = Nonlinear(lagged, GUESS | {"lag": lag})
        assert phidesign.select(table, 3, model=model).runs.t.tolist() == [2, 3, 12]
    after = Space(t=Range(0, 12), where="t >= 2")
    assert phidesign.select(after, 3, model=Nonlinear(lagged, GUESS), **QUICK).runs.t.tolist() == (
        pytest.approx([2, 3, 12], abs=0.02)
    )


@pytest.mark.parametrize("candidates", [TIMES, pytest.param(Space(t=Range(0, 12)), marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("lag", "jacobian"),
    [
        (scipy.stats.uniform(0.9, 0.2), None),
        (scipy.stats.norm(1, 0.05), slopes),
        (np.linspace(0.9, 1.1, 11), None),
    ],
)
def test_an_uncertain_lag_gives_a_design_that_serves_nearby(candidates, lag, jacobian):
    model = Nonlinear(lagged, GUESS | {"lag": lag}, jacobian=jacobian)
    runs = phidesign.select(candidates, 3, model=model, **QUICK).runs
    for nearby in (0.95, 1.01, 1.05):
        assert abs(np.linalg.det(np.array(slopes(runs, 10, 1, nearby)))) > 1


def test_one_uncertain_parameter_is_enough_if_the_kink_moves_with_it():
    def plateau(table, rate, top):
        return np.minimum(rate * table.t, top)

    with pytest.raises(InputError, match=r"kink in 'rate' .*t = 4"):
        phidesign.select(TIMES, 2, model=Nonlinear(plateau, [2, 8]))
    model = Nonlinear(plateau, [2, scipy.stats.norm(8, 0.1)])
    first, second = phidesign.select(TIMES, 2, model=model, **QUICK).runs.t
    assert first == 3 < 4 < second


def test_a_kink_that_no_candidate_reaches_gives_no_slope():
    model = Nonlinear(lambda table, rate, top: np.minimum(rate * table.t, top), [1, 50])
    assert not phidesign.model_matrix(TIMES, model).rows[:, 1].any()


@pytest.mark.parametrize(
    "curve",
    [
        lambda t, a, b: a * np.maximum(t - b, 0) ** 2,
        lambda t, a, b: a * np.exp(-((t - b) ** 2)),
        lambda t, a, b: a * np.tanh(30 * (t - b)),
        lambda t, a, b: a * np.logaddexp(0, 100 * (t - b)),
        lambda t, a, b: a * np.cos(b * np.pi * t),
        lambda t, a, b: a * np.abs(t - 3) + b * (t > 5),
        lambda t, a, b: 1e4 + a * t**0.3 / (b + t**0.3),
    ],
)
def test_a_function_that_is_smooth_in_its_parameters_is_not_refused(curve):
    model = Nonlinear(lambda table, a, b: curve(table.t.to_numpy(), a, b), [2, 3])
    for candidates in (TIMES, Space(t=Range(0, 12))):
        rows = phidesign.model_matrix(candidates, model, runs=TIMES).rows
        t = TIMES.t.to_numpy()
        np.testing.assert_allclose(rows[:, 0], curve(t, 3, 3) - curve(t, 2, 3), atol=1e-5)
