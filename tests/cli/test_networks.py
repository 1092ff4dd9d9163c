"""Edge lists and kernels on the command line."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import phidesign
import pytest
from scipy.spatial.distance import cdist

from tests.helpers.manual import ROOT

GRAPH = "closures.csv --edges --fixed odometry.csv --criterion E"


@pytest.fixture
def files(run):
    return [
        pd.read_csv(shutil.copy(ROOT / "examples" / f"{name}.csv", "."))
        for name in ("closures", "odometry", "stations")
    ]


def test_edges_go_to_a_sheet_a_picture_and_a_report_and_come_back(run, files):
    said = run(
        f"select {GRAPH} -k 8 --seed 0 -o plan.xlsx --response kept --plot plan.svg --report plan.html"
    ).stderr
    graded = json.loads(run(f"evaluate plan.xlsx --candidates {GRAPH} --json").stdout)
    expected = phidesign.evaluate(phidesign.Edges(*files[:2]), graded["indices"], "E")
    assert graded["value"] == pytest.approx(expected.value)
    assert expected.efficiency > 0.98
    for text in (said, Path("plan.html").read_text()):
        assert f"Algebraic connectivity {1 / expected.value:.6g}" in text
    assert "8 chosen" in Path("plan.svg").read_text()
    more = json.loads(run(f"select {GRAPH} -k 2 --existing plan.xlsx --json").stdout)
    assert more["value"] < graded["value"]
    sizes = json.loads(run(f"sweep {GRAPH} -k 2:4 --json").stdout)["sizes"]
    assert [size["k"] for size in sizes] == [2, 3, 4]


@pytest.mark.parametrize(
    ("text", "trees"),
    [
        ("0,1\n1,2\n2,0\n", 3),
        ("Oslo,Rome\nRome,Bonn\nBonn,Oslo\n", 3),
        ("a,b\nb,c\nc,a\n", 3),
        ("0.000e+00 1.000e+00\n1.000e+00 2.000e+00\n2.000e+00 0\n", 3),
        ("x;y;1,5\ny;z;2\nz;x;1\n", 6.5),
        ("0 1 1.5\n1 2 2\n2 0 1\n", 6.5),
        ("# A ring\n# FromNodeId\tToNodeId\n7\t1\n1\t007\n007\t7\n", 3),
        ("id,Target,Source,Weight\n1,1.0,2,1.5\n2,2.0,3,2\n3,3.0,1,1\n", 6.5),
    ],
)
def test_an_edge_list_as_it_is_saved_loses_no_edge(run, text, trees):
    Path("ring.txt").write_text(text)
    assert json.loads(run("select ring.txt --edges -k 3 --json").stdout)["value"] ** -2 / 3 == pytest.approx(
        trees
    )


def test_every_file_of_fixed_edges_counts_and_must_have_its_weights(run, files):
    files[1][:30].to_csv("one.csv", index=False)
    files[1][30:].to_csv("two.csv", index=False, header=False)
    line = "select closures.csv --edges -k 1 --json --fixed"
    whole, parts = (
        json.loads(run(f"{line} {fixed}").stdout) for fixed in ("odometry.csv", "one.csv --fixed two.csv")
    )
    assert parts["value"] == pytest.approx(whole["value"])
    files[1].rename(columns={"weight": "w"}).to_csv("one.csv", index=False)
    assert "no column 'weight'" in run(f"{line} one.csv", status=2).stderr
    Path("one.csv").write_text("0 1 {'weight': 4.0}\n1 2 {'weight': 2.0}\n2 3 {'weight': 1.0}\n")
    assert "one.csv" in run(f"{line} one.csv", status=2).stderr


def test_columns_costs_and_positions_are_named_by_flags(run):
    Path("links.csv").write_text("cost,p,q,speed\n9,A,B,1\n1,B,C,2\n1,C,A,3\n")
    Path("at.csv").write_text("node,x,y\nA,0,0\nB,1,0\nC,0,1\n")
    line = "select links.csv --edges --ends p,q --weight speed --budget cost=5 --sorted"
    assert run(f"{line} --positions at.csv --plot a.png").stdout == "cost,p,q,speed\n1,B,C,2\n1,C,A,3\n"


@pytest.mark.parametrize("criterion", ["D", "I", "MI"])
def test_a_kernel_from_a_shape_or_a_labelled_file_is_the_librarys(run, files, criterion):
    stations = files[2]
    covariance = np.exp(-cdist(*[stations[["east", "north"]]] * 2) / 25)
    pd.DataFrame(covariance, stations.station, stations.station).iloc[::-1, ::-1].to_csv("c.csv")
    for kernel in ("exponential=25", "c.csv"):
        flags = f"stations.csv --kernel {kernel} --noise 0.1 --criterion {criterion}"
        run(f"select {flags} -k 4 --include station=S07 -o s.csv --plot s.png --report s.html --force")
        found = json.loads(run(f"evaluate s.csv --candidates {flags} --json").stdout)
        assert 6 in found["indices"]
        assert found["value"] == pytest.approx(
            phidesign.evaluate(phidesign.Kernel(covariance, 0.1), found["indices"], criterion).value
        )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("select closures.csv -k 3", "Missing option '--model'"),
        ("select closures.csv -k 3 --model none --fixed odometry.csv", "--fixed needs --edges"),
        (f"select {GRAPH} -k 3 --model linear", "--model cannot be used with --edges"),
        (f"select {GRAPH} -k 3 --prior 1", "Give them as --fixed"),
        (f"select {GRAPH} -k 3 --power", "no effects to test"),
        (f"select {GRAPH} -k 3 --weight length", "no column 'length'"),
        (f"sweep {GRAPH} -k 2:3 -o plan.csv", "no power to pick a size by"),
        ("select odometry.csv --edges -k 3", "No 3 edges can connect the graph"),
        ("select stations.csv --kernel matern=9 -k 3", "exponential or gaussian"),
        ("select --kernel gaussian=9 -k 3", "a row for each site"),
        ("select stations.csv --kernel gaussian -k 3", "needs a range"),
        ("select stations.csv --kernel gaussian=9 -k 3 --replicates", "with no --noise"),
    ],
)
def test_a_bad_request_names_its_flag(run, files, line, message):
    assert message in run(line, status=2).stderr
