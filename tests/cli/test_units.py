"""Units on the command line, and their map."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import phidesign
import pytest
from phidesign import Blocks, grid

from tests.helpers.known_layouts import both, cube, determinant

FACTORS = "--factor x0=-1:1:3 --factor x1=-1:1:3 --model quadratic"
ON_A_PLATE = f"{FACTORS} --blocks row --blocks column --hard '' --hard x0"
PLATE = grid(row=list("ABC"), column=range(1, 6)).assign(well=[f"{number:03}" for number in range(15)])
QUICK = "--seed 1 --effort 0.05"


@pytest.mark.parametrize("factors", [ON_A_PLATE, ON_A_PLATE.replace("x1=-1:1:3", "x1=-1:1")])
def test_a_plate_goes_out_as_a_sheet_with_a_map_and_comes_back(run, factors):
    PLATE.to_excel("plate.xlsx", index=False)
    made = run(
        f"select {factors} --units plate.xlsx {QUICK} --response y -o runs.xlsx --json --report r.html"
    )
    sheet, value = pd.read_excel("runs.xlsx", dtype={"well": str}), json.loads(made.stdout)["value"]
    assert list(sheet) == ["run", "row", "column", "well", "x0", "x1", "y"]
    pd.testing.assert_frame_equal(sheet[list(PLATE)], PLATE)
    assert determinant(sheet, "quadratic", both(1, (), [0])) == pytest.approx(1 / value)
    drawn = list(openpyxl.load_workbook("runs.xlsx")["map"].iter_rows(3, max_col=6, values_only=True))
    assert [line[0] for line in drawn[1:]] == list("ABC")
    cells = [list(map(float, cell.split("\n"))) for line in drawn[1:] for cell in line[1:]]
    np.testing.assert_allclose(cells, sheet[["x0", "x1"]])
    assert f"<th>A</th><td>{drawn[1][1]}</td>" in Path("r.html").read_text()
    sheet.sample(frac=1, random_state=0).to_csv("mixed.csv", index=False)
    for given in ("runs.xlsx", "mixed.csv", "mixed.csv --units plate.xlsx"):
        graded = json.loads(run(f"evaluate {given} {factors} --json").stdout)
        assert (graded["value"], graded["reason"]) == (pytest.approx(value), None)
    assert "100" in run(f"compare runs.xlsx mixed.csv {factors}").stdout


def test_patients_with_decimal_commas_a_nuisance_and_a_model_in_their_columns(run):
    Path("arms.csv").write_text("arm\ndrug\nplacebo\n")
    ages, sexes = [23.5, 31, 38, 44, 47.5, 52, 58, 61], list("ffmfmmfm")
    pd.DataFrame({"age": ages, "sex": sexes}).to_csv("patients.csv", sep=";", decimal=",", index=False)
    made = run(f"select arms.csv --model 'arm * age' --units patients.csv --nuisance sex {QUICK} --json")
    patients = pd.DataFrame({"age": ages, "sex": sexes})
    keywords = {"model": "arm * age", "units": patients, "nuisance": "sex"}
    found = json.loads(made.stdout)
    graded = phidesign.evaluate(grid(arm=["drug", "placebo"]), found["indices"], **keywords)
    assert found["value"] == pytest.approx(graded.value)
    assert "Units: 8 units, allowing for sex." in made.stderr
    run(f"select arms.csv --model 'arm * age' --units patients.csv --nuisance sex {QUICK} -o runs.csv")
    again = run("evaluate runs.csv --candidates arms.csv --model 'arm * age' --nuisance sex --json")
    assert json.loads(again.stdout)["value"] == pytest.approx(graded.value)


def test_a_covariance_from_a_file_keeps_the_order(run):
    covariance = 0.5 ** np.abs(np.subtract.outer(range(8), range(8)))
    np.savetxt("errors.csv", covariance, delimiter=",")
    made = run(f"select {FACTORS} --covariance errors.csv {QUICK} -o runs.csv --json")
    graded = phidesign.evaluate(cube(2), pd.read_csv("runs.csv"), model="quadratic", covariance=covariance)
    assert json.loads(made.stdout)["value"] == pytest.approx(graded.value)


def test_cells_existing_runs_and_a_sweep(run):
    PLATE.assign(row=PLATE.row.str.lower() + "1").to_csv("first.csv", index=False)
    PLATE.to_csv("plate.csv", index=False)
    flags = f"{FACTORS} --blocks row --blocks column --blocks row:column {QUICK}"
    run(f"select {flags} --units first.csv --response y -o made.csv")
    second = json.loads(
        run(f"select {flags} --units plate.csv --existing made.csv -o runs.csv --json").stdout
    )
    whole = pd.concat(map(pd.read_csv, ["made.csv", "runs.csv"]))
    assert 1 / second["value"] == pytest.approx(
        determinant(whole, "quadratic", [*both(), Blocks(["row", "column"])])
    )
    sizes = json.loads(run(f"sweep {flags} --units plate.csv -k 10,15 --json").stdout)["sizes"]
    assert [size["k"] for size in sizes] == [10, 15]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--blocks row", "pass --units too"),
        ("--units plate.csv --blocks day", "no column 'day', which --blocks needs"),
        ("--units gap.csv --blocks row", "gap.csv, row 4, column 'row'"),
        ("-k 9 --nuisance age", "--nuisance is a formula in the columns of --units"),
        ("--units plate.csv --covariance ones.csv", "--covariance must be positive definite"),
        ("--units plate.csv --blocks row -o plate.csv --force", "plate.csv"),
    ],
)
def test_faults_are_named_as_flags_and_rows_of_the_file(run, flags, message):
    PLATE.to_csv("plate.csv", index=False)
    PLATE.assign(row=["A", "A", None, *"B" * 12]).to_csv("gap.csv", index=False)
    np.savetxt("ones.csv", np.ones((15, 15)), delimiter=",")
    assert message in run(f"select {FACTORS} {flags}", 2).stderr


def test_labels_stay_text_on_the_map(tmp_path):
    units = grid(row=["=1+1", "<b>"], column=["$a$", "b"])
    table = grid(kind=["=A1", "<script>"])
    design = phidesign.select(table, model="kind", units=units, blocks=both(), rng=0, effort=0.05)
    design.run_sheet(path=tmp_path / "runs.xlsx")
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "runs.xlsx")["map"] for cell in row]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", "=A1")} == {"s"}
    design.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<th>&lt;b&gt;</th>" in page
    assert "<script>" not in page
    image = design.plot_blocks().images[0].get_array()
    np.testing.assert_array_equal(image, (design.runs.kind == "=A1").to_numpy().reshape(2, 2))


ARMS = "--factor arm=A,B --model arm"


def test_labels_that_are_one_number_are_told_apart_or_refused(run):
    Path("sites.csv").write_text("id;site\nP1;1.1\nP2;1.10\nP3;1.2\nP4;1.1\nP5;1.10\nP6;1.2\n")
    flags = f"{ARMS} --units sites.csv --blocks site"
    assert "'1.1' and '1.10' are one number" in run(f"select {flags}", 2).stderr
    made = run(f"select {flags} --categorical site -o runs.xlsx --json")
    graded = run(f"evaluate runs.xlsx {flags} --categorical site --json")
    # Three blocks of two, each with both arms: the information is 2 for the mean, and 3/2 for the difference.
    assert [json.loads(own.stdout)["value"] for own in (made, graded)] == pytest.approx([3**-0.5] * 2)


def test_nuisances_add_up_in_any_case_and_the_sheet_has_one_decimal_mark(run):
    Path("people.csv").write_text("id;Weight;sex\na;60,5;f\nb;80;m\nc;71,5;f\nd;66;m\ne;90,5;m\nf;58;f\n")
    apart, joined = (
        run(f"select {ARMS} --units people.csv {QUICK} {flags} -o {name}.csv --json")
        for name, flags in [
            ("apart", "--nuisance weight --nuisance SEX"),
            ("joined", "--nuisance Weight+sex"),
        ]
    )
    assert json.loads(apart.stdout)["value"] == pytest.approx(json.loads(joined.stdout)["value"])
    assert pd.read_csv("apart.csv").Weight.tolist() == [60.5, 80, 71.5, 66, 90.5, 58]
    graded = run(f"evaluate apart.csv {ARMS} --units people.csv --nuisance weight+sex --json")
    assert json.loads(graded.stdout)["value"] == pytest.approx(json.loads(joined.stdout)["value"])


@pytest.mark.parametrize("ids", [list("abcdef"), [11, 12, 13, 14, 15, 16]])
def test_a_covariance_is_lined_up_by_its_labels_and_a_sorted_sheet_by_its_numbers(run, ids):
    scales = np.arange(1.0, 7)
    matrix = 0.6 ** np.abs(np.subtract.outer(scales, scales)) * np.outer(scales, scales)
    np.savetxt("plain.csv", matrix, delimiter=",")
    pd.DataFrame(matrix, ids, ids).iloc[::-1, ::-1].to_csv("labelled.csv", index_label="id")
    pd.DataFrame({"id": ids}).to_csv("people.csv", index=False)
    made = run(f"select {ARMS} --covariance plain.csv {QUICK} --response y -o runs.csv --json")
    pd.read_csv("runs.csv").sort_values("arm").to_csv("sorted.csv", index=False)
    for flags in ("--covariance plain.csv", "--covariance labelled.csv --units people.csv"):
        graded = run(f"evaluate sorted.csv {ARMS} {flags} --json")
        assert json.loads(graded.stdout)["value"] == pytest.approx(json.loads(made.stdout)["value"])


def test_each_plate_has_its_own_rows_of_the_map(run):
    grid(plate=[1, 2], row=list("AB"), column=[1, 2, 3]).to_csv("plates.csv", index=False)
    run(f"select {ARMS} --units plates.csv --blocks row --blocks column {QUICK} --response y -o runs.xlsx")
    assert {"1 A", "1 B", "2 A", "2 B"} <= {
        cell.value for cell in openpyxl.load_workbook("runs.xlsx")["map"]["A"]
    }
