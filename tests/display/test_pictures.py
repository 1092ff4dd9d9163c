import html
import pickle
import sys

import numpy as np
import phidesign
import pytest
from matplotlib.figure import Figure
from phidesign._display import canvas

from tests.helpers import pools, spaces

HOSTILE = r"$\frac$ <script>"
TABLE = phidesign.grid(**{"x": [-1, 0, 1], HOSTILE: [HOSTILE, "b"]})


@pytest.fixture(scope="module")
def design():
    return pickle.loads(pickle.dumps(phidesign.select(TABLE, 9, model="quadratic", replicates=True, rng=0)))


def drawn(plot, **options):
    figure = Figure()
    ax = figure.add_subplot()
    assert plot(ax, **options) is ax
    figure.draw_without_rendering()
    return ax


def test_runs_are_drawn_among_the_candidates_with_literal_labels(design):
    ax = drawn(design.plot, x=HOSTILE)
    candidates, runs = (dots.get_offsets().tolist() for dots in ax.collections)
    assert len(candidates) == 6
    assert runs == sorted([int(label == "b"), x] for x, label in design.runs.drop_duplicates().to_numpy())
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"\$\frac\$ <script>", "x")
    with pytest.raises(phidesign.InputError, match="y must be one of 'x'"):
        design.plot(ax, y="z")


def test_a_mixture_is_drawn_in_a_triangle():
    ax = drawn(phidesign.select(phidesign.simplex(list("abc"), 4) * 100, 3, model="linear", rng=0).plot)
    np.testing.assert_allclose(ax.collections[1].get_offsets(), [[0, 0], [0.5, 0.75**0.5], [1, 0]])


def test_the_spectrum_and_the_variances_are_the_designs(design):
    np.testing.assert_allclose(
        drawn(design.plot_spectrum).lines[1].get_ydata(), np.linalg.eigvalsh(design.information)
    )
    np.testing.assert_allclose(
        drawn(design.plot_variance).lines[0].get_ydata()[1:], np.sort(design.prediction_variance)
    )


def test_a_singular_design_of_one_factor_has_an_overview():
    figure = Figure()
    assert phidesign.evaluate(pools.linear(pools.cube(5, 1)), [2]).plot_overview(figure) is figure
    figure.draw_without_rendering()
    assert len(figure.axes) == 3


def test_sizes_and_traces():
    rows = pools.gaussian(100, 4)
    sizes = phidesign.sweep(rows, [4, 8], rng=0, effort=0.1)
    assert [line.get_ydata().tolist() for line in drawn(sizes.plot).lines] == [
        sizes.values.tolist(),
        sizes.bounds.tolist(),
    ]
    result = phidesign.randomized_exchange(rows, 6, 4, 0.01, rng=0, trace=True)
    np.testing.assert_array_equal(result.plot(Figure()).axes[1].lines[0].get_ydata(), result.trace.size)
    with pytest.raises(phidesign.InputError, match="trace=True"):
        phidesign.randomized_exchange(rows, 6, 4, 0.01).plot(Figure())


def test_html_escapes_names_and_cells(design):
    page = design._repr_html_()
    assert "<script>" not in page
    assert "<td>$\\frac$ &lt;script&gt;</td>" in page
    assert "The first 40 runs" in phidesign.evaluate(pools.gaussian(99, 2), range(50))._repr_html_()


def test_a_missing_extra_names_its_install_command(design, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        design.plot()


@pytest.mark.parametrize("where", ["x0 + x1 <= 0.5", lambda t: t.x0 + t.x1 <= 0.5])
def test_a_space_is_drawn_and_described_after_pickling(where):
    found = phidesign.select(spaces.cube(2, where=where), 7, model="quadratic", effort=0.01, rng=0)
    design = pickle.loads(pickle.dumps(found))
    region, runs = (dots.get_offsets() for dots in drawn(design.plot).collections)
    assert 0.45 < region.sum(axis=1).max() <= 0.5
    np.testing.assert_array_equal(runs, design.runs.drop_duplicates())
    design.plot_overview(Figure()).draw_without_rendering()
    assert design.scope in html.unescape(design._repr_html_())
    assert design.scope in str(design)


def test_blocks_are_numbered_in_the_pictures_and_the_notebook(design):
    blocks = phidesign.Blocks([3, 3, 2], hard=HOSTILE)
    plots = pickle.loads(
        pickle.dumps(phidesign.select(TABLE, model="linear", blocks=blocks, replicates=True, rng=0))
    )
    numbers = {(*text.get_position(), text.get_text()) for text in drawn(plots.plot).texts}
    places = [[HOSTILE, "b"].index(level) for level in plots.runs[HOSTILE]]
    assert numbers == set(zip(plots.runs.x, places, map(str, plots.blocks + 1), strict=True))
    shown = drawn(plots.plot_blocks).images[0].get_array()
    np.testing.assert_allclose(shown, np.column_stack([(plots.runs.x + 1) / 2, places]))
    assert len(plots.plot_overview(Figure()).axes) == 5
    assert "<th>block</th>" in plots._repr_html_()
    assert HOSTILE not in plots._repr_html_()
    with pytest.raises(phidesign.InputError, match="no blocks"):
        design.plot_blocks()


LONG = [f"the temperature of the reactor's wall, as it is read at port {port} (°C)" for port in range(7)]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().texts]


@pytest.fixture(scope="module")
def screen():
    """The saturated fraction of seven factors, in which each is confounded with three interactions."""
    runs = phidesign.grid(**dict.fromkeys(LONG[:3], (-1, 1)))
    for name, (first, second) in zip(LONG[3:], [(0, 1), (0, 2), (1, 2), (2, 3)], strict=True):
        runs[name] = runs[LONG[first]] * runs[LONG[second]]
    return phidesign.evaluate(phidesign.grid(**dict.fromkeys(LONG, (-1, 1))), runs, model="linear")


def test_every_pair_of_a_screen_is_drawn_and_its_dots_are_explained(screen):
    ax = screen.plot_overview(Figure()).axes[0]
    assert (len(ax.collections[1].get_offsets()), legend(ax)) == (21 * 4, ["candidates", "2 runs"])
    assert len({text.get_text() for text in ax.texts}) == 7
    assert legend(drawn(screen.plot)) == ["candidates", "runs; a number counts them"]


def test_the_map_of_correlations_has_the_aliases_and_letters_for_long_names(screen):
    ax = drawn(screen.plot_correlations)
    sizes, names = ax.images[0].get_array(), [text.get_text() for text in ax.get_xticklabels()]
    assert [name for name, size in zip(names, sizes[0], strict=True) if size > 1e-9] == [
        "A",
        "B:D",
        "C:E",
        "F:G",
    ]
    assert ax.get_yticklabels()[6].get_text().startswith("G = the temperature")
    assert ax.get_yticklabels()[6].get_text().endswith("6 (°C)")


@pytest.mark.parametrize("name", ["plot_pairs", "plot_correlations", "plot_power", "plot_variance_map"])
def test_long_labels_stay_on_the_page(screen, name):
    def draw(figure):
        getattr(screen, name)(figure.add_subplot())
        figure.draw_without_rendering()
        box = figure.get_tightbbox()
        assert min(*box.min, *(figure.get_size_inches() - box.max)) > -0.02

    assert canvas.rendered(draw, "svg", "a test", "a test").startswith(b"<?xml")


def test_the_power_of_a_repeated_design_is_that_of_its_copies():
    def graded(copies):
        blocks = phidesign.Blocks([3] * 4 * copies, hard=HOSTILE)
        runs = [0, 2, 4, 1, 3, 5] * 2 * copies
        return phidesign.evaluate(TABLE, runs, model="linear", blocks=blocks, replicates=True)

    ax = drawn(graded(1).plot_power)
    ends = [line.get_xydata()[-1] for line in ax.lines[:2]]
    np.testing.assert_allclose(ends, [[36, power] for power in sorted(graded(3).power().power)])
    assert legend(ax) == [r"\$\frac\$ <script>", "x", "80% power", "this design"]
    sizes = phidesign.sweep(TABLE, [6, 12], model="x", replicates=True, rng=0, effort=0.05)
    assert drawn(sizes.plot_power).lines[0].get_ydata().tolist() == sizes.power().x.tolist()


def test_the_map_of_the_variance_has_each_candidates_own(design):
    cells = drawn(design.plot_variance_map).collections[0].get_array()
    np.testing.assert_allclose(cells.T.ravel(), design.prediction_variance)
    ends = phidesign.evaluate(phidesign.grid(x=[-1, 0, 1]), [0, 2], model="quadratic")
    ax = drawn(ends.plot_variance_map)
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[-1, 1], [1, 1]])
    assert legend(ax) == ["prediction variance", "runs", "cannot be predicted"]


def test_a_bounded_mixture_fills_its_triangle():
    space = phidesign.Space(phidesign.Mixture({"a": (0.7, 1), "b": (0.1, 1), "c": (0, 1)}))
    found = phidesign.select(space, 3, model="linear", rng=0, effort=0.05)
    ax = drawn(found.plot)
    np.testing.assert_allclose(ax.collections[1].get_offsets(), [[0, 0], [0.5, 0.75**0.5], [1, 0]], atol=1e-9)
    assert [text.get_text() for text in ax.texts] == ["a = 0.9", "b = 0.3", "c = 0.2"]
    # It is the sum of the squared shares of the corners.
    means = drawn(found.plot_variance_map).collections[0].get_array()
    assert 1 / 3 < means.min() < 0.35 < 0.85 < means.max() <= 1


def test_doses_over_several_decades_are_drawn_apart():
    table = phidesign.grid(dose=[0.01, 0.1, 1, 10, 100], time=[1, 2, 4])
    ax = drawn(phidesign.evaluate(table, table, model="log(dose) + time").plot)
    assert [text.get_text() for text in ax.get_xticklabels()] == ["0.01", "0.1", "1", "10", "100"]
    assert [set(offsets) for offsets in ax.collections[1].get_offsets().T.tolist()] == [
        {0, 1, 2, 3, 4},
        {1, 2, 4},
    ]
