"""Results that an earlier release pickled must open whole. A stored file is never written again."""

import inspect
import io
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import phidesign
import pytest
import scipy.sparse
from matplotlib.figure import Figure

from tests.helpers import first_release
from tests.helpers.oracles import f_power

ROWS = np.array([[1, a, b] for a in (-1.0, 0.0, 1.0) for b in (-1.0, 1.0)])
CORNERS = [0, 1, 4, 5]


def results():
    """What `format-1.pickle` holds. The corners are the best four runs, and their information is 4 I."""
    labelled = np.array([[a, b] for a in (10, 15, 20) for b in "pq"], dtype=object)
    rules = [phidesign.Budget(np.ones(6), 4), phidesign.Quota([0, 1] * 3, at_least={0: 2})]
    return {
        "rules": rules,
        "design": phidesign.select(labelled, 4, "A", model="linear", constraints=rules, rng=0),
        "singular": phidesign.evaluate(ROWS, [0, 1], target=[0, 1, 0]),
        "sweep": phidesign.sweep(ROWS, [4, 6], rng=0),
        "exchange": phidesign.randomized_exchange(ROWS, 5, 1, 0.01, rng=0, trace=True),
        "model": phidesign.model_matrix(labelled, "linear"),
    }


def results_in_spaces():
    """What `format-2.pickle` holds. The best three runs in a triangle are its corners."""
    unit = phidesign.Range(0, 1)
    space = phidesign.Space(a=unit, b=unit, where="a + b <= 1")
    return {
        "space": space,
        "mixed": phidesign.Space(
            phidesign.Mixture(list("pqr"), 10, 1, 2), t=phidesign.Range(0, 4, 2), u=["x", "y"]
        ),
        "design": phidesign.select(space, 3, model="a + b", rng=0),
        "relaxation": phidesign.relax(space, 3, model="a + b"),
    }


def results_in_blocks():
    """What `format-3.pickle` holds. The best plots each have both ends of the first factor."""
    plots = phidesign.Blocks([2, 2], 1.5, hard=[2])
    return {
        "blocks": plots,
        "design": phidesign.select(ROWS, blocks=plots, rng=0),
        "fixed": phidesign.select(
            ROWS, blocks=[phidesign.Blocks([4]), phidesign.Blocks([2, 2], np.inf)], rng=0
        ),
    }


def results_with_proofs():
    """What `format-4.pickle` holds. The best five runs are the corners and one more, with det Y = 96."""
    return {
        "design": phidesign.select(ROWS, 5, prove=True, rng=0),
        "few": phidesign.select(ROWS, 1, prior=1, rng=0),
    }


def results_under_scenarios():
    """What `format-5.pickle` holds. The first bundle gives Y = I in one scenario, and 4 I in the other."""
    model = phidesign.GLM(None, "poisson", np.log([[1, 1], [4, 4]]))
    rows, labels = np.array([[1, 0], [0, 1], [0, 0.5], [0.5, 0]]), list("aabb")
    return {
        "model": model,
        "design": phidesign.select(rows, 1, "I", model=model, bundle=labels, over=rows[:2]),
    }


def results_for_the_bench():
    """What `format-6.pickle` holds. Each plot has both ends of x1, and the earlier one is like them."""
    table, plots = ROWS[:, 1:], phidesign.Blocks([2] * 3, hard=[1])
    design = phidesign.select(
        table, model="x1 + x2", blocks=plots, existing=table[[0, 4]], replicates=True, rng=5
    )
    counts = phidesign.evaluate(ROWS, CORNERS, model=phidesign.GLM(None, "poisson", [0, 0, 0]))
    return {"design": design, "counts": counts, "comparison": phidesign.compare(design, design)}


def results_of_a_second_batch():
    """What `format-7.pickle` holds. The corners and a centre run follow two earlier runs."""
    table, pairs = ROWS[:, 1:], [0, 0, 1, 1, 2, 2]
    keywords = {"include": [[0, 0]], "existing": table[2:4], "prior": 1}
    cost = phidesign.Budget(np.full(6, 5.0), 10, per="bundle")
    return {
        "design": phidesign.select(table, 5, model="linear", **keywords, rng=0),
        "budget": cost,
        "bundles": phidesign.select(ROWS, bundle=pairs, constraints=cost, rng=0),
    }


def opened(source, make):
    return pickle.loads(
        pickle.dumps(make()) if source == "now" else Path(__file__).with_name(source).read_bytes()
    )


@pytest.mark.parametrize("source", ["format-6.pickle", "now"])
def test_stored_designs_keep_their_power_aliases_and_order(source):
    design, counts, comparison = opened(source, results_for_the_bench).values()
    # A plot's mean has the variance 1 + 1/2.
    expected = f_power([8, 4 / 1.5], 1, [3, 2])
    np.testing.assert_allclose(design.power().power, expected)
    np.testing.assert_allclose(comparison.table.iloc[-2:, 0], expected)
    assert design.aliases("I(x1**2)").iloc[:, 0].tolist() == pytest.approx([1, 0, 0])
    assert (design.seed, design.run_sheet().block.tolist()) == (5, [2, 2, 3, 3, 4, 4])
    assert counts.power().power.x2 == pytest.approx(results_for_the_bench()["counts"].power().power.x2)


@pytest.mark.parametrize("source", ["format-7.pickle", "now"])
def test_stored_designs_keep_their_run_numbers_prior_and_costing(source):
    design, budget, bundles = opened(source, results_of_a_second_batch).values()
    np.testing.assert_allclose(design.information, np.diag([8, 5, 7]), atol=1e-12)
    assert design.run_sheet().run.tolist() == [3, 4, 5, 6, 7]
    assert "with a prior" in design.headline
    assert (budget.per, bundles.budget_use, bundles.indices.tolist()) == ("bundle", (10,), [0, 2])
    assert "once" in bundles.costing


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_an_earlier_design_has_a_sheet_and_says_why_it_has_no_power(number):
    design = opened(f"format-{number}.pickle", None)["design"]
    assert design.run_sheet("y").run.max() == len(design.indices)
    assert "Standard errors" in design.diagnostics()
    for plot in (design.plot_pairs, design.plot_correlations, design.plot_variance_map):
        assert plot(Figure().add_subplot()).has_data()
    for method in (design.power, design.aliases, pickle.loads(pickle.dumps(design)).power):
        with pytest.raises(phidesign.InputError, match=r"earlier release.*evaluate"):
            method()


def test_an_earlier_design_gets_a_report_without_its_power(tmp_path):
    with pytest.warns(phidesign.PhiDesignWarning, match="no power and no aliases"):
        opened("format-1.pickle", None)["design"].report(tmp_path / "report.html")
    assert "Run sheet" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("source", ["format-5.pickle", "now"])
def test_stored_bundles_and_scenarios_open_whole(source):
    model, design = opened(source, results_under_scenarios).values()
    assert (list(design.bundles), design.members[0].tolist(), design.over) == (["a"], [0, 1], 2)
    assert "these 2 scenarios" in design.scope
    expected = [[0, 0, 0.5, 1, 1], [np.log(4), np.log(4), 0.5, 1, 1]]
    np.testing.assert_allclose(design.by_scenario, expected, rtol=3e-3)
    assert design.relaxation.certificate.shape == (2, 2, 2)
    assert len(design.plot_overview(Figure()).axes) == 4
    assert phidesign.evaluate(np.eye(2), [0, 1], model=model).value == pytest.approx(0.5)


def test_a_function_stays_out_of_a_stored_design():
    model = phidesign.Nonlinear(lambda t, a: np.exp(-a * t.x), {"a": [1, 2]})
    design = phidesign.select(phidesign.Space(x=phidesign.Range(0, 5)), 1, model=model, rng=0)
    stored = pickle.loads(pickle.dumps(design))
    assert stored.runs.x[0] == pytest.approx(2 / 3, rel=2e-3)
    assert stored.by_scenario.equals(design.by_scenario)


@pytest.mark.parametrize("source", ["format-4.pickle", "now"])
def test_stored_proofs_open_whole(source):
    design, few = opened(source, results_with_proofs).values()
    assert (design.proof.argument, design.proof.nodes > 0, design.proof.tight) == (
        "branch and bound",
        True,
        True,
    )
    assert design.relaxation.bound * 1.001 < design.bound == pytest.approx(96 ** (-1 / 3))
    assert (design.bundles, design.members, design.over, design.scenarios, design.weakness) == (None,) * 5
    assert (few.proof, few.bound) == (phidesign.Proof("rank", 0, True), pytest.approx(4 ** (-1 / 3)))


def test_an_earlier_design_gets_the_proof_that_it_had():
    for number, make in enumerate([results, results_in_spaces, results_in_blocks], 1):
        assert opened(f"format-{number}.pickle", make)["design"].proof == make()["design"].proof


@pytest.mark.parametrize("source", ["format-3.pickle", "now"])
def test_stored_blocks_open_whole(source):
    stored = opened(source, results_in_blocks)
    design, fixed = stored["design"], stored["fixed"]
    assert (design.layout, design.blocks.tolist(), design.status) == (
        (stored["blocks"],),
        [0, 0, 1, 1],
        "optimal",
    )
    np.testing.assert_allclose(design.standard_errors, [1, 0.5, 1])
    np.testing.assert_allclose(design.relaxation.shares, [[0.25, 0.75]] * 4)
    assert design.relaxation.centres.shape == (1, 4, 3)
    assert design.plot_blocks(Figure().add_subplot()).images[0].get_array().shape == (4, 2)
    assert fixed.blocks.tolist() == [[0, 0], [0, 0], [0, 1], [0, 1]]
    assert (fixed.d_efficiency, fixed.standard_errors[0]) == (pytest.approx(1), np.inf)
    np.testing.assert_allclose(fixed.prediction_variance, (ROWS[:, 1:] ** 2).sum(axis=1) / 4)


@pytest.mark.parametrize("source", ["format-2.pickle", "now"])
def test_stored_spaces_open_whole(source):
    stored, corners = opened(source, results_in_spaces), [[0, 0], [0, 1], [1, 0]]
    design = stored["design"]
    assert (design.runs.to_numpy().tolist(), design.status) == (corners, "optimal")
    assert (design.value, design.bound, design.g_efficiency) == pytest.approx((1, 1, 1), rel=1e-5)
    assert "whole space" in design.scope
    assert (design.blocks, design.layout, design.relaxation.centres) == (None, (), None)
    assert design.plot(Figure().add_subplot()).get_xlabel() == "a"
    for relaxation in (design.relaxation, stored["relaxation"]):
        assert relaxation.points.to_numpy().tolist() == corners
        np.testing.assert_allclose(relaxation.weights, 1, atol=1e-3)
    assert phidesign.evaluate(stored["space"], design.runs, model="a + b").status == "optimal"
    runs = phidesign.select(stored["mixed"], 12, model="linear", rng=0).runs
    assert (set(runs.p), set(runs.t), set(runs.u)) == ({0, 10}, {0, 4}, {"x", "y"})


@pytest.mark.parametrize("source", ["format-1.pickle", "now"])
def test_stored_results_open_whole(source):
    stored = opened(source, results)
    design = stored["design"]
    assert (design.indices.tolist(), design.status, design.budget_use) == (CORNERS, "optimal", (4,))
    assert design.runs.tolist() == [[10, "p"], [10, "q"], [20, "p"], [20, "q"]]
    assert design.terms == stored["model"].terms == ("Intercept", "x1", "x2[q]")
    assert (design.value, design.bound, design.d_efficiency) == pytest.approx((0.25, 0.25, 1), rel=1e-5)
    np.testing.assert_allclose(design.standard_errors, 0.5)
    np.testing.assert_allclose(design.prediction_variance, (ROWS**2).sum(axis=1) / 4)
    np.testing.assert_allclose(design.relaxation.weights, design.counts, atol=1e-5)
    np.testing.assert_allclose(stored["model"].rows, ROWS)
    assert (design.scope, design.relaxation.points) == (None, None)
    assert not design.indices.flags.writeable
    assert [tick.get_text() for tick in design.plot(Figure().add_subplot()).get_yticklabels()] == ["p", "q"]
    assert stored["singular"].target_errors.tolist() == [np.inf]
    assert stored["sweep"].values == pytest.approx([0.25, (6 * 4 * 6) ** (-1 / 3)])
    assert len(stored["exchange"].trace) == stored["exchange"].iterations
    assert stored["exchange"].parameters.eps == 0.01
    assert phidesign.select(ROWS, 4, constraints=stored["rules"]).indices.tolist() == CORNERS


def of_the_first_release():
    """Every stored result by name, and those that it holds."""
    stored = opened("format-1.pickle", None) | opened("format-1-more.pickle", None)
    del stored["answers"]
    (budget, quota), exchange = stored.pop("rules"), stored["exchange"]
    return stored | {"budget": budget, "quota": quota, "trace": exchange.trace, "tuning": exchange.parameters}


def answer(result, name, folder):
    """An attribute, or what a method gives for the least that it needs."""
    if not callable(member := getattr(result, name)):
        return member
    if name.startswith("plot"):
        whole = "figure" in inspect.signature(member).parameters
        return member(Figure() if whole else Figure().add_subplot())
    needs = {"report": {"path": folder / "report.html"}, "smallest": {"power": 0.5}}
    return member(**needs.get(name, {}))


# A result's name and a member's, and the refusal that they may get. Any other member must work.
NO_MODEL = "earlier release.*evaluate, with the same candidates"
REFUSALS = {
    "empty: (power|plot_power|aliases|.*_df|e_s2|largest_correlation)": "has no runs.*larger budget",
    ".*: (power|plot_power|aliases|smallest|.*_df|e_s2|largest_correlation)": NO_MODEL,
    ".*: (by_scenario|plot_scenarios)": "has no scenarios.*GLM",
    ".*: (plot_)?trade_off": "has no trade-off.*alias",
    ".*: plot_blocks": "has no blocks.*pass blocks",
    "changed: (g_efficiency|prediction_variance|plot_overview|plot_variance.*)": "were changed.*evaluate",
    ".*: sample": "stored without its rows.*relax again",
    "untraced: plot": "no trace.*trace=True",
}


@pytest.mark.parametrize("drawn", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("again", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_every_member_of_a_first_result_works_or_says_why_not(drawn, again, tmp_path):
    stored, wrong = of_the_first_release(), {}
    for label, result in (pickle.loads(pickle.dumps(stored)) if again else stored).items():
        names = [name for name in dir(result) if name[0] != "_" or name in ("__repr__", "_repr_html_")]
        for name in (member for member in names if member.startswith(("plot", "report")) == drawn):
            place, said = f"{label}: {name}", ""
            expected = next((words for key, words in REFUSALS.items() if re.fullmatch(key, place)), "^$")
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "The report (has no power|lacks a picture)")
                    answer(result, name, tmp_path)
            except phidesign.InputError as error:
                said = str(error)
            if not re.search(expected, said) or len(said) > 250:
                wrong[place] = said
    assert not wrong


def test_the_stored_results_are_of_every_class_that_the_first_release_had():
    assert {type(result).__name__ for result in of_the_first_release().values()} == {
        *("Budget", "Quota", "Design", "Sweep", "Relaxation", "ModelMatrix"),
        *("ExchangeResult", "ExchangeTrace", "ExchangeParameters"),
    }


def test_a_first_result_gives_the_figures_that_it_gave():
    stored = opened("format-1-more.pickle", None)
    for label, answers in stored["answers"].items():
        for name, expected in answers.items():
            ours = getattr(stored[label], name)
            if np.asarray(expected).dtype.kind == "f":
                np.testing.assert_allclose(ours, expected, rtol=1e-12, atol=1e-14, err_msg=f"{label}: {name}")
            else:
                assert np.array_equal(ours, expected), (label, name)


def test_the_diagnostics_of_a_first_design_keep_their_figures_and_say_what_they_lack():
    text = opened("format-1.pickle", None)["design"].diagnostics()
    assert re.search("Per-run efficiency.*D 100.00%, A 100.00%, G 100.00%", text)
    assert re.search(f"no power.*{NO_MODEL}", text)


@pytest.mark.parametrize("name", ["mixture", "formula", "infeasible", "no candidates"])
def test_evaluate_gives_a_first_design_what_it_lacks(name):
    design, (candidates, _, keywords) = of_the_first_release()[name], first_release.CALLS[name]
    with pytest.raises(phidesign.InputError, match=NO_MODEL):
        phidesign.compare(design, design)
    graded = phidesign.evaluate(candidates, design.runs, **keywords)
    assert graded.value == pytest.approx(design.value)
    assert phidesign.compare(graded, graded).table.loc["runs"].tolist() == [len(design.indices)] * 2
    assert graded.power().power.between(0.05, 1).all()


def test_the_exchange_takes_a_first_relaxation():
    relaxation = of_the_first_release()["relaxation"]
    result = phidesign.randomized_exchange(ROWS, 5, 1, 0.01, relaxation=relaxation, rng=0)
    assert (result.converged, result.relaxation.value) == (True, relaxation.value)


def test_a_design_that_was_stored_after_its_candidates_changed_says_so():
    design = phidesign.select(rows := ROWS.copy(), 4, rng=0)
    rows[:] = 0
    with pytest.raises(phidesign.InputError, match="candidates had changed"):
        pickle.loads(pickle.dumps(design)).power()


def results_on_units():
    """What `format-7-units.pickle` holds. In a Latin square, each arm is once in each row and column."""
    arms, square = phidesign.grid(arm=list("abc")), phidesign.grid(row=list("XYZ"), column=[1, 2, 3])
    crossed = [phidesign.Blocks("row"), phidesign.Blocks("column", np.inf)]
    others = {"nuisance": "column", "covariance": np.eye(9) + 0.5 * np.eye(9)[::-1]}
    return {
        "blocks": crossed,
        "square": phidesign.select(arms, model="arm", units=square, blocks=crossed, rng=0),
        "drift": phidesign.select(arms, model="arm", units=square, **others, rng=0),
    }


def test_designs_on_units_open():
    stored = pickle.loads(Path(__file__).with_name("format-7-units.pickle").read_bytes())
    square, drift = stored["square"], stored["drift"]
    assert [level.names for level in stored["blocks"]] == [("row",), ("column",)]
    for name in ("row", "column"):
        assert square.run_sheet(rng=1).groupby(name).arm.nunique().tolist() == [3] * 3
    assert square.power().error_df.tolist() == pytest.approx([2])
    assert drift.nuisance == "column"
    assert drift.run_sheet().arm.tolist() == drift.runs.arm.tolist()
    assert drift.power().power.tolist() == pytest.approx(results_on_units()["drift"].power().power.tolist())


def results_with_structure():
    """What `format-7-structured.pickle` holds. The best edge closes a path of 160 nodes into a ring."""
    path = np.column_stack([np.arange(159), np.arange(1, 160)])
    return {
        "ring": phidesign.select(phidesign.Edges([(0, 2), (0, 159)], path), 1, rng=0),
        "sites": phidesign.select(phidesign.Kernel(np.diag([1.0, 4, 9]), 1), 2, rng=0),
        "rows": phidesign.select(scipy.sparse.diags_array(np.arange(1.0, 161)).tocsr(), 1, prior=1, rng=0),
    }


@pytest.mark.parametrize("source", ["format-7-structured.pickle", "now"])
def test_designs_of_edges_sites_and_sparse_rows_open(source):
    ring, sites, rows = opened(source, results_with_structure).values()
    assert ring.runs == [(0, 159)]
    assert (np.prod(ring.eigenvalues), ring.information.trace()) == pytest.approx((160**2, 320))
    assert ring.prediction_variance[1] == pytest.approx(159 / 160)
    assert len(ring.relaxation.sample(0)) == 1
    assert (sites.value, *sites.prediction_variance) == pytest.approx((50**-0.5, 1, 0.8, 0.9))
    assert rows.standard_errors[-2:].tolist() == pytest.approx([1, (1 + 160**2) ** -0.5])
    assert rows.relaxation.certificate.shape == (160, 160)


def results_for_screening():
    """What `format-7-screening.pickle` holds. The corners have the information 4 I."""
    ranges, table = phidesign.Space(dict.fromkeys("abcd", phidesign.Range(-1, 1))), ROWS[:, 1:]
    six = phidesign.Space({name: [-1, 1] for name in "abcdef"})
    criteria = [(phidesign.ESP(2), 3), ("G", 1)]
    return {
        "criteria": [*criteria, phidesign.Alias(0.8)],
        "several": phidesign.select(table, 4, criteria, model="linear", rng=0),
        "alias": phidesign.select(six, 12, "alias", model="linear", rng=0),
        "definitive": phidesign.select(ranges, 10, model="linear", definitive=True, center_points=2, rng=0),
        "potential": phidesign.select(six, 4, model="1", potential="linear", rng=0),
    }


@pytest.mark.parametrize("source", ["format-7-screening.pickle", "now"])
def test_designs_for_screening_open(source):
    criteria, several, alias, definitive, potential = opened(source, results_for_screening).values()
    assert criteria == [(phidesign.ESP(2), 3), ("G", 1), phidesign.Alias(0.8)]
    assert several.by_criterion.value.tolist() == pytest.approx([0.25, 0.75])
    assert several.by_criterion.efficiency.tolist() == pytest.approx([1, 1], rel=1e-3)
    assert alias.trade_off.aliasing.iloc[[0, -1]].tolist() == pytest.approx([60 / 9, 0])
    assert alias.plot_trade_off(Figure().add_subplot()).has_data()
    assert (definitive.proof.argument, definitive.pure_error_df) == ("mirror pairs", 1)
    assert definitive.relaxation.bound < definitive.bound
    # Four runs have three orthogonal columns, so each is used twice: 3 of the 15 pairs have s = ±4.
    assert (potential.potential, potential.e_s2) == (tuple("abcdef"), pytest.approx(3.2))


def test_a_pickle_names_no_private_module():
    modules = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    makers = (results, results_in_spaces, results_in_blocks, results_with_proofs, results_under_scenarios)
    makers += (results_with_structure, results_for_screening)
    Watcher(
        io.BytesIO(
            pickle.dumps(
                [
                    make()
                    for make in (*makers, results_for_the_bench, results_of_a_second_batch, results_on_units)
                ]
            )
        )
    ).load()
    assert {module for module in modules if module.startswith("phidesign")} == {"phidesign"}


def test_a_design_from_a_later_release_is_refused():
    state = phidesign.select(ROWS, 4).__getstate__()
    with pytest.raises(phidesign.InputError, match="later release"):
        object.__new__(phidesign.Design).__setstate__(state | {"format": state["format"] + 1})


def test_a_function_is_stored_by_its_public_name():
    assert pickle.dumps(phidesign.select, 0).startswith(b"cphidesign\nselect\n")
