"""The forms that edges come in and go back in, and what is refused."""

import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pytest
from matplotlib.figure import Figure
from phidesign import Budget, Edges, InputError, InputTypeError, Quota, evaluate, select

PATH = [("a", "b", 1.0), ("b", "c", 1.0), ("c", "d", 1.0), ("d", "e", 1.0)]
OFFERED = [("a", "c", 1.0), ("a", "e", 2.0), ("b", "d", 1.0), ("a", "e", 0.5)]
NAMES = ["from", "to", "Weight"]


def as_graph(rows):
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(rows)
    return graph


FORMS = {
    "list": list,
    "graph": as_graph,
    "view": lambda rows: list(as_graph(rows).edges(data=True)),
    "pandas": lambda rows: pd.DataFrame(rows, columns=NAMES).assign(id=range(len(rows))).iloc[:, ::-1],
    "polars": lambda rows: pl.DataFrame(rows, schema=["one", "other", "weight"], orient="row"),
    "unnamed": lambda rows: pl.DataFrame(rows, orient="row"),
    "text": np.array,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("other", FORMS)
def test_any_form_gives_the_same_edges_back_in_its_own(form, other):
    given, edges = FORMS[form](OFFERED), Edges(FORMS[form](OFFERED), FORMS[other](PATH))
    design = select(edges, 1, "E", rng=0, effort=0.05)
    assert type(design.runs) is type(given)
    laplacian = nx.laplacian_matrix(as_graph([*PATH, OFFERED[1]]), edges.nodes).toarray()
    assert 1 / design.value == pytest.approx(np.linalg.eigvalsh(laplacian)[1])
    np.testing.assert_allclose(design.information, laplacian)
    for runs in (design.runs, FORMS[other](OFFERED[1:2]), design.run_sheet("result")):
        assert evaluate(edges, runs, "E").value == design.value


def test_labels_of_any_kind_and_attributes_come_back():
    graph = nx.grid_2d_graph(3, 3)
    graph.add_edge((0, 0), "mast", colour="red")
    graph.add_edge("mast", 7.5)
    nx.set_edge_attributes(graph, 1, "cost")
    design = select(Edges(graph), constraints=Budget("cost", 11), include=[((1, 1), (0, 1))], rng=0)
    assert nx.is_connected(design.runs)
    assert (design.runs.number_of_edges(), design.runs.edges["mast", (0, 0)]["colour"]) == (11, "red")
    assert design.runs.has_edge((0, 1), (1, 1))
    assert design.value**-10 / 11 == pytest.approx(nx.number_of_spanning_trees(design.runs))
    assert design.run_sheet().shape == (11, 5)


def test_a_graphs_own_view_of_its_edges_is_those_edges():
    offered, path = nx.Graph(as_graph(OFFERED[:3])), nx.Graph(as_graph(PATH))
    design = select(Edges(offered.edges, path.edges), 2, include=nx.Graph([("b", "d")]).edges, rng=0)
    assert design.runs == [("a", "e", {"weight": 2.0}), ("b", "d", {"weight": 1.0})]
    assert evaluate(Edges(offered, path), nx.Graph(design.runs).edges).value == pytest.approx(design.value)
    with pytest.raises(InputTypeError, match="Edges"):
        select(offered, 2)


def test_a_sheet_of_numbered_nodes_comes_back_and_an_id_is_no_node():
    offered = np.array([(1, 3), (2, 5), (1, 4), (2, 4), (0, 5)])
    edges = Edges(offered, nx.path_graph(6))
    assert evaluate(edges, evaluate(edges, [3, 4]).run_sheet(rng=0)).indices.tolist() == [3, 4]
    assert Edges(pd.DataFrame({"id": range(10, 15), "one": offered[:, 0], "two": offered[:, 1]})).nodes == (
        0,
        1,
        2,
        3,
        4,
        5,
    )


def test_a_repeated_edge_makes_a_multigraph():
    design = select(Edges(nx.path_graph(3)), 4, replicates=True)
    assert sorted(design.runs.edges()) == [(0, 1), (0, 1), (1, 2), (1, 2)]


def test_resistances_are_those_of_networkx():
    edges, whole = Edges(OFFERED, PATH), nx.Graph(as_graph([*PATH, OFFERED[1]]))
    design = evaluate(edges, [1], "A")
    between = nx.resistance_distance(whole, weight="weight", invert_weight=False)
    assert design.prediction_variance.tolist() == pytest.approx([w * between[a][b] for a, b, w in OFFERED])
    mean = np.mean([between[a][b] for a in whole for b in whole if a != b])
    assert f"Mean resistance between nodes {mean:.6g}" in design.diagnostics()


def test_existing_edges_are_fixed_ones():
    first = select(Edges(OFFERED, PATH[:2]), 2, existing=as_graph(PATH[2:]), rng=0)
    assert first.value == pytest.approx(select(Edges(OFFERED, PATH), 2, rng=0).value)


def test_a_graph_that_is_not_connected_has_no_value():
    design = evaluate(Edges(PATH + OFFERED), [0, 1, 3])
    assert (design.value, design.status, design.eigenvalues) == (math.inf, "singular", None)
    assert design.reason == "the edges leave the graph in 2 parts"
    assert design.prediction_variance.tolist() == pytest.approx([1, 1, math.inf, 1, 2, *[math.inf] * 3])


def test_a_design_that_breaks_a_rule_says_which():
    assert "lack candidate 2" in evaluate(Edges(OFFERED, PATH), [0], include=[2]).reason
    assert "allows 1" in evaluate(Edges(OFFERED, PATH), [("c", "a"), ("a", "c")]).reason


@pytest.mark.parametrize(
    ("edges", "keywords", "message"),
    [
        ([(0, 1), (2, 2)], {}, r"from 2 to 2 \(number 1\) is a loop"),
        ([(0, 1, 0)], {}, "has the weight 0. Give a number above 0"),
        ([(0, 1)], {"fixed": [(1, 2, -1.5)]}, "In fixed.*weight -1.5"),
        ([(0, 1, "heavy")], {}, "weight 'heavy'"),
        (np.array([[0, 1, np.nan]]), {}, "weight nan"),
        ([(0, 1, 1e200)], {}, "Rescale"),
        (np.array([[0, np.nan]]), {}, "lacks a node"),
        (pd.DataFrame({"u": ["a", None], "v": ["b", "c"]}), {}, "Edge 1 of candidates lacks a node"),
        (pd.DataFrame({"u": [0]}), {}, "needs two columns"),
        (pd.DataFrame({"u": [0], "v": [1]}), {"ends": ("u", "w")}, "needs the columns 'u', 'w'"),
        (nx.path_graph(2), {"weight": "length"}, "no column or attribute 'length'"),
        ([], {}, "has no edges"),
        (
            [(0, 1, 2.0)],
            {"fixed": pd.DataFrame({"u": [1], "v": [2], "w": [3]})},
            "fixed has no column.*'weight'",
        ),
        (np.ones((2, 9)), {}, "transpose"),
        (np.ones((5, 5)), {}, "adjacency matrix"),
        ("edges.csv", {}, "read_table"),
        ([(0, 1)], {"positions": {0: (0, 0)}}, "each of the 2 nodes"),
    ],
)
def test_bad_edges_are_refused(edges, keywords, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        Edges(edges, **keywords)


@pytest.mark.parametrize(
    ("edges", "keywords", "message"),
    [
        (PATH + OFFERED, {"k": 3}, "No 3 edges can connect the graph.*smallest k that can is 4"),
        (PATH + OFFERED, {"k": 4, "include": [5, 7]}, "smallest k that can is 5"),
        ([*PATH, ("x", "y", 1)], {"k": 5}, "in 2 parts, and nothing leads from node 'x' to node 'a'"),
        (PATH + OFFERED, {"k": 4, "replicates": [1, 1, 1, 0, 1, 0, 1, 0]}, "that the limits allow.*'e'"),
        (PATH + OFFERED, {"constraints": Budget([5, 1, 1, 5, 5, 5, 1, 5], 11)}, "cheapest.*cost 12"),
        (
            PATH + OFFERED,
            {"k": 4, "constraints": Quota([1, 0, 0, 1, 1, 1, 0, 1], at_most={1: 1})},
            "No design",
        ),
        (PATH, {"k": 4, "include": [("a", "e")]}, "from 'a' to 'e'.*no candidate"),
        (PATH, {"k": 4, "criterion": "I"}, "criterion='A'"),
        (PATH, {"k": 4, "prior": 1}, "prior cannot be used.*fixed"),
        (PATH, {"k": 4, "on_singular": "project"}, "each of its parts"),
        *[
            (PATH, {"k": 4, name: "x"}, f"{name} cannot be used")
            for name in ("model", "keep", "bundle", "target", "units")
        ],
    ],
)
def test_a_problem_with_no_answer_says_why(edges, keywords, message):
    with pytest.raises(InputError, match=message):
        select(Edges(edges), **keywords)


PLACES = pd.DataFrame({"node": list("edcba"), "x": [4, 3, 2, 1, 0], "y": [16, 9, 4, 1, 0]})


@pytest.mark.parametrize(
    "places", [PLACES, PLACES.set_index("node"), PLACES.set_index("node").T.to_dict("list")]
)
def test_the_picture_has_each_kind_of_edge_at_its_place(places):
    design = pickle.loads(pickle.dumps(evaluate(Edges(OFFERED, PATH, positions=places), [2])))
    offered, fixed, chosen, _ = design.plot(Figure().add_subplot()).collections
    assert (len(offered.get_segments()), len(fixed.get_segments())) == (4, 4)
    assert chosen.get_segments()[0].tolist() == [[1, 1], [3, 9]]
    assert len(evaluate(Edges(nx.cycle_graph(50)), range(49)).plot_overview(Figure()).axes) == 2


def test_reports_and_comparisons_keep_labels_as_text(tmp_path):
    edges = Edges([("<b>", "$x$"), ("$x$", "=1"), ("=1", "<b>")])
    ring, path = select(edges, 3, "E"), select(edges, 2, "E")
    ring.report(tmp_path / "ring.html")
    page = (tmp_path / "ring.html").read_text()
    assert "Algebraic connectivity 3" in page
    assert "<b>" not in page + ring._repr_html_()
    assert phidesign.compare(ring, path).table.loc["relative efficiency, E"].tolist() == pytest.approx(
        [1, 1 / 3]
    )
    across = phidesign.compare(ring, select(edges, 2, "D")).table.iloc[1:4, 1]
    assert across.tolist() == pytest.approx([3**-0.5, 0.5, 1 / 3])
    for method in (ring.power, ring.aliases, ring.plot_pairs, lambda: ring.d_efficiency):
        with pytest.raises(InputError, match="has no effects"):
            method()
