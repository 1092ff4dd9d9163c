import html
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import phidesign
import pytest
from phidesign import InputError, PhiDesignWarning

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
# Each would mark the page if it were run, or ask for a file beside it.
NAMES = [
    "<script>document.title='run'</script>",
    '"><img src=bait.png onerror="document.title=\'run\'">',
    "</td></table></style></title><!-- $\\frac$ &amp; 温度 " + "W" * 120,
]
CELLS = ["<svg onload=\"document.title='run'\">", "<link rel=stylesheet href=bait.css>' onmouseover='x"]
# It opens each page in a frame, and writes down what the browser made of it.
PROBE = """<pre id="found"></pre>{frames}<script>
onload = () => {{ found.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {{
  const page = frame.contentDocument, all = name => [...page.querySelectorAll(name)];
  return {{
    title: page.title,
    tags: [...new Set(all("*").map(element => element.localName))],
    attributes: [...new Set(all("*").flatMap(element => element.getAttributeNames()))],
    sources: all("[src], [href]").map(element => (element.src || element.href).slice(0, 5)),
    pictures: all("img").map(element => element.naturalWidth),
    sheet: all(".sheet tr").map(row => [...row.cells].map(cell => cell.textContent)),
    spill: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  }};
}})) }};
</script>"""
TAGS = {"html", "head", "meta", "link", "title", "style", "body", "h1", "h2", "div", "p", "section"}
TAGS |= {"table", "thead", "tbody", "tr", "th", "td", "figure", "img", "figcaption"}
ATTRIBUTES = {"lang", "charset", "http-equiv", "content", "name", "rel", "href", "class", "src", "alt"}
CUBE = phidesign.grid(a=[-1, 1], b=[-1, 1], c=[-1, 1])


def in_browser(folder, *arguments):
    """It can reach no host."""
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'profile'}"]
    return subprocess.run(
        [BROWSER, *flags, *arguments], capture_output=True, text=True, timeout=120, check=True
    ).stdout


@pytest.mark.skipif(BROWSER is None, reason="there is no Chromium")
def test_a_browser_shows_hostile_names_and_cells_as_text(tmp_path):
    table = phidesign.grid(**{NAMES[0]: [1, 2], NAMES[1]: CELLS, NAMES[2]: [5, 7]})
    design = phidesign.select(table, model="linear", blocks=phidesign.Blocks([2] * 4, hard=NAMES[1]), rng=0)
    design.report(tmp_path / "report.html", "<b>y")
    # The page must be safe even where its policy is not heeded.
    text, removed = re.subn(
        "<meta http-equiv.*?>", "", (tmp_path / "report.html").read_text("utf-8"), count=1
    )
    assert removed
    (tmp_path / "bare.html").write_text(text, "utf-8")
    (tmp_path / "control.html").write_text(text.replace("</h1>", f"</h1>{NAMES[0]}"), "utf-8")
    views = [("report", 1200), ("report", 360), ("bare", 1200), ("control", 1200)]
    frames = "".join(f'<iframe src="{name}.html" width={width}></iframe>' for name, width in views)
    (tmp_path / "probe.html").write_text(PROBE.format(frames=frames))
    shown = in_browser(
        tmp_path, "--allow-file-access-from-files", "--dump-dom", (tmp_path / "probe.html").as_uri()
    )
    *pages, control = json.loads(html.unescape(re.search('<pre id="found">(.*?)</pre>', shown, re.DOTALL)[1]))
    assert control["title"] == "run"
    sheet = design.run_sheet()
    for page in pages:
        assert (page["title"], page["spill"], set(page["sources"])) == (
            "An experiment of 8 runs",
            0,
            {"data:"},
        )
        assert (set(page["tags"]), {"http-equiv", *page["attributes"]}) == (TAGS, ATTRIBUTES)
        assert len(page["pictures"]) == 6
        assert min(page["pictures"]) > 300
        assert page["sheet"] == [[*sheet, "<b>y"], *([*row, ""] for row in sheet.astype(str).to_numpy())]


@pytest.fixture
def words(tmp_path, monkeypatch):
    """Of a report that is written with no matplotlib, and so with no pictures."""
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)

    def of(design, **keywords):
        with pytest.warns(PhiDesignWarning, match="no pictures.*pip install matplotlib"):
            design.report(tmp_path / "report.html", **keywords)
        return html.unescape(re.sub("<[^>]*>", "|", (tmp_path / "report.html").read_text("utf-8")))

    return of


def test_the_verdict_follows_the_power_and_the_aliases(words):
    whole = phidesign.evaluate(CUBE, CUBE, model="linear")
    assert re.search(r"needs more runs.*below 80% for a \(57%\).*\|a\|\|57%\|", words(whole), re.DOTALL)
    assert "It is worth running, if an effect of 3 standard" in words(whole, effect=3)
    half = CUBE[CUBE.a * CUBE.b == CUBE.c]
    text = words(phidesign.evaluate(CUBE, half, model="linear"), aliases="a * b * c")
    assert re.search(r"cannot test every.*a is fully confounded with b:c.*\|a:b:c\|\|1\|", text, re.DOTALL)
    assert re.search("Do not run it.*a:b = c", words(phidesign.evaluate(CUBE, half, model="interactions")))
    assert "Do not run it" in words(
        phidesign.evaluate(CUBE, [*range(8)], model="linear", replicates=[2] * 7 + [0])
    )


def test_a_nonlinear_model_gets_its_standard_errors(words):
    curve = phidesign.Nonlinear(lambda t, rate: np.exp(-rate * t.x), {"rate": 1})
    assert f"|rate||{np.e:.4g}|" in words(phidesign.evaluate(phidesign.grid(x=[1, 2]), [0], model=curve))


def test_a_bad_argument_leaves_no_file(tmp_path):
    design = phidesign.evaluate(CUBE, CUBE, model="linear")
    for name, keywords in (
        ("r.pdf", {}),
        ("no/r.html", {}),
        ("r.html", {"alpha": 2}),
        ("r.html", {"aliases": "d"}),
    ):
        with pytest.raises(InputError):
            design.report(tmp_path / name, **keywords)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_design_of_no_runs_has_a_report(tmp_path):
    design = phidesign.select(CUBE, model="linear", prior=1, constraints=phidesign.Budget([2] * 8, 1))
    assert "has no runs" in design.diagnostics()
    assert "0 runs" in design._repr_html_()
    with pytest.warns(PhiDesignWarning, match="no power.*has no runs"):
        design.report(tmp_path / "report.html")
    assert "An experiment of 0 runs" in (tmp_path / "report.html").read_text("utf-8")
