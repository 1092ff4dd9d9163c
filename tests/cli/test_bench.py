import io
import json
import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import phidesign
import pytest

COFFEE = "--factor temp=80:90:2 --factor kind=Kona,Java --factor grind=fine,medium,coarse --model linear"
SELECT = f"select {COFFEE} -k 12 --seed 3"
HEADING = "reaction temperature in the upper zone (°C)"


def table(text):
    return pd.read_csv(io.StringIO(text))


@pytest.mark.parametrize("more", ["", "--blocks 3x4", "--sorted"])
def test_numbers_and_responses_are_added_around_the_same_sheet(run, more):
    plain = table(run(f"{SELECT} {more}").stdout)
    sheet = table(run(f"{SELECT} {more} --response taste,smell --response 'mass (g,dry), net'").stdout)
    assert list(sheet) == ["run", *plain, "taste", "smell", "mass (g,dry), net"]
    assert sheet.run.tolist() == list(range(1, 13))
    assert sheet[list(plain)].equals(plain)
    assert table(run(f"{SELECT} {more} --numbered").stdout).equals(sheet.iloc[:, :-3])


def test_a_bundle_has_one_number(run):
    phidesign.grid(set=list("abc"), x=[0, 1]).to_csv("sets.csv", index=False)
    sheet = table(run("select sets.csv --model x --bundle set -k 2 --numbered").stdout)
    assert (sheet.run.tolist(), sheet.groupby("run")["set"].nunique().max()) == ([1, 1, 2, 2], 1)


def test_a_workbook_is_laid_out_and_comes_back_and_its_command_repeats_it(run):
    book = openpyxl.Workbook()
    book.active.append([HEADING, "price", "kind"])
    for temp in (150, 175, 200):
        for kind in ("palladium on carbon", "nickel"):
            book.active.append([temp, temp * 1000.5, kind])
            for cell, style in zip(book.active[book.active.max_row], ("0.0", '#,##0.00 "€"'), strict=False):
                cell.number_format = style
    book.save("plan.xlsx")
    problem = "--model linear --keep price --replicates --blocks 2x3"
    made = json.loads(run(f"select plan.xlsx {problem} --response y -o runs.xlsx --json --effort 0.1").stdout)
    book = openpyxl.load_workbook("runs.xlsx")
    runs, about = book
    assert (runs.freeze_panes, runs.print_title_rows, runs.sheet_properties.pageSetUpPr.fitToPage) == (
        "A2",
        "$1:$1",
        True,
    )
    assert [cell.number_format for cell in runs[2]][2:4] == ["0.0", '#,##0.00 "€"']
    widths = [runs.column_dimensions[own].width for own in "CDE"]
    assert all(
        own > len(text)
        for own, text in zip(widths, ["temperature", "200,100.00 €", "palladium on carbon"], strict=True)
    )
    assert runs["C1"].alignment.wrap_text
    assert runs.row_dimensions[1].height > 30
    facts, first = dict(about.values), list(runs.values)
    assert (facts["Model"], facts["Seed"]) == ("linear", str(made["seed"]))
    for cell in runs["F"][1:-1]:
        cell.value = 1.5
    book.save("filled.xlsx")
    graded = run(f"evaluate filled.xlsx --candidates plan.xlsx {problem} --json")
    assert json.loads(graded.stdout)["value"] == pytest.approx(made["value"])
    assert "read the sheet" not in graded.stderr
    second = table(run(f"select plan.xlsx {problem} --existing filled.xlsx --numbered --effort 0.1").stdout)
    assert second.block.unique().tolist() == [3, 4]
    run(shlex.join([*shlex.split(facts["Command"])[1:], "--force"]))
    assert list(openpyxl.load_workbook("runs.xlsx").active.values) == first
    run(f"{SELECT} -o plain.xlsx")
    assert openpyxl.load_workbook("plain.xlsx").sheetnames == ["runs"]


def test_the_summary_leads_with_the_verdict_and_shows_the_levels(run):
    line = (
        "select --factor temp=150:200:3 --factor time=1:9 --factor kind=A,B -k 8 --model linear --effort 0.1"
    )
    summary = run(line).stderr
    assert summary.splitlines()[1].startswith("It may miss an effect of 2 standard deviations")
    assert "Levels: temp = 150, 175, 200; time = 1 to 9; kind = A, B." in summary
    assert "third number is a count" in " ".join(run("select --help").stdout.split())


def test_power_and_aliases_are_printed_and_in_the_json(run):
    assert "51.7%" in run(f"{SELECT} --power -o runs.csv").stderr
    facts = json.loads(run(f"evaluate runs.csv {COFFEE} --effect 2 --aliases 'temp * kind' --json").stdout)
    assert facts["power"]["grind"]["power"] == pytest.approx(0.5165386)
    assert facts["aliases"]["temp"] == {"temp:kind[Kona]": 0}
    assert "Alias matrix" in run(f"evaluate runs.csv {COFFEE} --aliases interactions").stdout
    assert "power" not in json.loads(run(f"{SELECT} --json").stdout)
    cube = phidesign.grid(a=[-1, 1], b=[-1, 1], c=[-1, 1])
    cube[cube.a * cube.b == cube.c].to_csv("half.csv", index=False)
    graded = run("evaluate half.csv --candidates half.csv --model 'a * b' --aliases c --power --json")
    assert json.loads(graded.stdout)["aliases"]["a:b"] == {"c": pytest.approx(1)}
    assert json.loads(graded.stdout)["power"]["a"]["method"] == "no error degrees of freedom"


def test_the_report_has_the_sheet_that_was_printed(run):
    sheet = table(run(f"{SELECT} --blocks 2x6 --response y --report r.html").stdout)
    page = Path("r.html").read_text("utf-8")
    text = page.replace(' class="number"', "")
    for row in sheet.iloc[:, :-1].astype(str).to_numpy():
        assert f"<td>{'</td><td>'.join(row)}</td>" in text
    assert (page.count("<img"), "--seed 3" in page) == (6, True)


def test_a_sweep_names_the_fewest_runs_and_writes_that_sheet(run):
    line = "sweep --factor x=0,1 --replicates --model linear --effort 0.05 -k 2:14/2"
    shown = run(f"{line} -o runs.csv --numbered --plot power.png").stdout.splitlines()
    assert shown[0].endswith("80% power for an effect of 2 standard deviations at alpha 0.05: 12.")
    assert (len(shown), shown[2].split()[-2:]) == (9, ["no", "test"])
    assert pd.read_csv("runs.csv").run.max() == 12
    assert Path("power.png").read_bytes().startswith(b"\x89PNG")
    facts = json.loads(run(f"{line} --effect 1 --json").stdout)
    assert (facts["fewest"], facts["sizes"][0]["power"]) == (None, {"x": None})
    assert "Try more runs" in run(f"{line} --power 0.999 -o none.csv", 2).stderr
    assert not Path("none.csv").exists()


def test_files_of_runs_are_compared(run):
    Path("ends.csv").write_text("x\n0\n0\n2\n2\n")
    Path("even.csv").write_text("x\n0\n1\n1\n2\n")
    line = "compare ends.csv even.csv --factor x=0:2 --model linear"
    assert "70.7%" in run(f"{line} --plot both.svg").stdout
    assert json.loads(run(f"{line} --json").stdout)["even.csv"]["relative efficiency, D"] == pytest.approx(
        0.5**0.5
    )
    assert re.search(r"even.csv: the run.*\bx\b", run(line.replace("0:2", "0:2/2")).stderr)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{SELECT} --response kind", "--response has 'kind'"),
        (f"{SELECT} --numbered --json", "Add -o FILE"),
        (f"{SELECT} --report r.pdf", "must end in .html"),
        (f"{SELECT} --power 0.8", "only sweep takes a number"),
        (f"{SELECT} --alpha 5", "--alpha must be"),
        (f"{SELECT} --aliases 'temp * tyme' -o runs.csv", "no column 'tyme'"),
        (f"{SELECT} --aliases cubic -o runs.csv", "no column 'cubic'"),
        (f"sweep {COFFEE} -k 6:12:3", "8:24/4"),
        (f"sweep {COFFEE} -k 12:6", "8:24/4"),
        (f"sweep {COFFEE} -k 6:12 --power 80", "--power must be"),
        (f"sweep {COFFEE} -k 13 --blocks 2x6", "Whole blocks"),
        (f"compare runs.csv {COFFEE}", "two or more"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_is_written(run, line, cause):
    assert cause in run(line, 2).stderr
    assert not list(Path().iterdir())
