"""No file of a user's is replaced unasked, and the refusal comes before the work."""

from pathlib import Path

import openpyxl
import phidesign
import pytest
from matplotlib.figure import Figure
from phidesign import InputError
from phidesign._cli import main

SELECT = "select --factor a=0,1 --factor b=0,1 --model linear -k 4 --seed 0"
SWEEP = "sweep --factor a=0,1 --factor b=0,1 --model linear -k 24 --effort 0.01"
TYPED = b"a,b,yield\n0,1,93.1\n"


@pytest.fixture(scope="module")
def design():
    return phidesign.select(phidesign.grid(a=[0, 1], b=[0, 1]), 4, model="linear", rng=0)


@pytest.fixture
def no_work(monkeypatch):
    for name in ("select", "sweep", "evaluate"):
        monkeypatch.setattr(main, name, lambda *_, **__: pytest.fail("the work was begun"))


@pytest.mark.parametrize("command", [SELECT, SWEEP])
@pytest.mark.parametrize("output", ["-o runs.csv", "-o RUNS.XLSX", "--report notes.html", "--plot gel.png"])
def test_a_users_file_is_refused_before_any_work(run, no_work, command, output):
    path = Path(output.split()[1])
    path.write_bytes(TYPED)
    assert "--force" in run(f"{command} {output}", 2).stderr
    assert path.read_bytes() == TYPED
    assert list(Path().iterdir()) == [path]


def test_our_own_sheet_may_hold_results_and_is_replaced_only_by_force(run):
    run(f"{SELECT} --response yield -o runs.csv")
    blank = Path("runs.csv").read_bytes()
    run(f"{SELECT} --response yield -o runs.csv", 2)
    Path("runs.csv").write_bytes(TYPED)
    run(f"{SELECT} --response yield -o runs.csv --force")
    assert Path("runs.csv").read_bytes() == blank


def test_candidates_on_standard_input_are_not_erased(run):
    Path("in.csv").write_text(table := "a,b\n0,0\n0,1\n1,0\n1,1\n")
    assert "--force" in run("select - -k 3 --model linear -o in.csv", 2, input=table).stderr
    assert "an input" in run("select in.csv -k 3 --model linear -o in.csv --force", 2).stderr
    assert Path("in.csv").read_text() == table


def test_a_file_that_is_saved_during_the_search_is_kept(run, monkeypatch):
    def slow(*arguments, **keywords):
        Path("runs.csv").write_bytes(TYPED)
        return phidesign.select(*arguments, **keywords)

    monkeypatch.setattr(main, "select", slow)
    run(f"{SELECT} -o runs.csv", 2)
    assert Path("runs.csv").read_bytes() == TYPED


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_a_picture_replaces_only_one_that_we_drew(run, kind):
    path = Path(f"picture.{kind}")
    Figure().savefig(path)
    run(f"{SELECT} --plot {path}", 2)
    run(f"{SELECT} --plot {path} --force")
    first = path.read_bytes()
    run(f"{SELECT} --criterion A --plot {path}")
    assert path.read_bytes() != first


def test_a_report_replaces_only_a_report(design, tmp_path, monkeypatch):
    monkeypatch.setattr("phidesign._results.report._drawings", lambda *_: ())
    path = tmp_path / "page.html"
    path.write_text("<title>An experiment of mine, with phidesign</title>")
    with pytest.raises(InputError, match="overwrite=True"):
        design.report(path)
    design.report(path, overwrite=True)
    design.report(path, "purity")
    assert "purity" in path.read_text()


def test_the_candidates_workbook_keeps_its_pages(design, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "plan.xlsx"
    book.create_sheet("notes")
    book.save(path)
    (link := tmp_path / "link.xlsx").symlink_to(path)
    for name in (path, link):
        with pytest.raises(InputError, match="overwrite=True"):
            design.run_sheet(path=name)
    with pytest.raises(TypeError, match="overwrite"):
        design.run_sheet(path=path, overwrite="no")
    assert "notes" in openpyxl.load_workbook(path).sheetnames
    design.run_sheet(path=path, overwrite=True)
    assert len(phidesign.read_table(path)) == 4


def test_an_empty_file_holds_nothing_to_lose(design, tmp_path):
    (path := tmp_path / "runs.csv").touch()
    design.run_sheet(path=path)
    assert len(phidesign.read_table(path)) == 4
