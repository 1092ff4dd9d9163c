import re
import runpy
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]


def test_the_diabetes_example_beats_every_random_choice(capsys):
    runpy.run_path(str(ROOT / "examples" / "diabetes.py"))
    table = re.findall(r"([\d.]+)% +([\d.]+)% +([\d.]+)%", capsys.readouterr().out)
    assert len(table) == 4
    for ours, median, best in table:
        assert 100 >= float(ours) > 95 > float(best) > float(median)


def run(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_the_run_sheet_keeps_out_of_the_forbidden_corner():
    runs = run("run_sheet")["design"].runs
    assert len(runs) == 12
    assert (runs.temp + runs.time).max() == 220


def test_sensors_are_placed_within_the_budget():
    found = run("sensors")
    assert found["costs"][found["design"].indices].sum() <= found["BUDGET"]
    assert found["design"].efficiency > 0.9 > found["cheapest_first"].efficiency


def test_every_class_gets_its_rows_to_label():
    found = run("labelling")
    assert np.bincount(found["classes"][found["design"].indices]).tolist() == [4] * 10


def test_the_best_connected_network_of_fifteen_edges_is_as_good_as_the_petersen_graph():
    assert np.linalg.eigvalsh(run("network")["design"].information)[1] > 2 - 1e-9


def test_a_network_that_cannot_be_connected_has_no_connectivity(capsys, monkeypatch):
    tails, heads = np.triu_indices(10, 1)
    inside = (tails < 5) == (heads < 5)
    monkeypatch.setattr(np, "triu_indices", lambda *_: (tails[inside], heads[inside]))
    run("network")
    assert "connectivity 0. Even with every link, the network is in 2" in capsys.readouterr().out


def test_a_second_batch_adds_the_curvature_that_the_first_lacks():
    found = run("second_batch")
    assert np.linalg.matrix_rank(found["first"]) == 5
    assert np.linalg.matrix_rank(np.vstack([found["first"], found["design"].runs])) == 6
    assert found["enough"].value <= 0.4


def test_a_plan_that_ignores_its_whole_plots_promises_too_much_and_is_less_efficient():
    found = run("split_plot")
    promised, delivered, planned = found["promised"], found["delivered"], found["planned"]
    temp = planned.terms.index("temp")
    assert delivered.standard_errors[temp] > 2 * promised.standard_errors[temp]
    assert delivered.status == "evaluated"
    assert planned.value < 0.95 * delivered.value


def test_doses_for_a_range_of_curves_are_safer_than_those_for_one():
    found = run("emax")
    # A third each at 0, at 150 h / (150 + 2 h) and at 150.
    np.testing.assert_allclose(found["local"].runs.dose, np.repeat([0, 37.5, 150], 8), atol=0.5)
    assert found["robust"].by_scenario.efficiency.min() > 1.5 * found["graded"].by_scenario.efficiency.min()


def test_chosen_sampling_times_beat_even_ones():
    found = run("kinetics")
    assert found["design"].efficiency > 0.99
    assert found["design"].value < 0.6 * found["even"].value


def test_choice_sets_have_the_information_of_the_multinomial_logit():
    found = run("choice_sets")
    sets = found["design"].runs.drop(columns="question").to_numpy().reshape(8, 3, 4)
    chances = np.exp(sets @ [-0.8, 0.5, 0.3, 0.4])
    chances /= chances.sum(axis=1, keepdims=True)
    centred = sets - np.einsum("qj,qja->qa", chances, sets)[:, None]
    information = np.einsum("qj,qja,qjb->ab", chances, centred, centred)
    np.testing.assert_allclose(found["design"].information, information, atol=1e-7)
    assert found["design"].efficiency > 0.99


@pytest.mark.slow
def test_a_whole_study_finds_the_curvature_that_its_first_batch_could_not():
    found = run("whole_study")
    assert found["first"].power().power.min() >= 0.8
    assert found["first"].aliases("quadratic").loc["Intercept", "temp^2"] == pytest.approx(1)
    truth = [71.5, 2, 1.5, 1.5, 0, 0, 0, -4, 0]
    assert ((found["both"].estimate - truth).abs() < 3.5 * found["both"].error).all()
