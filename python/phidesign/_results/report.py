"""What the report on a design says, for a reader who has no Python."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._analysis import aliasing, tuning
from .._analysis.experiment import Experiment
from .._analysis.omitted import nothing_omitted
from .._base.blas import SERIAL_BLAS
from .._base.errors import InputError, warn
from .._base.extras import MissingExtraError
from .._base.status import Status
from .._base.types import Floats
from .._display import canvas, page
from .._display.letters import in_letters, letters_for
from .._display.page import Markup
from .._factors.tables.table import default_names
from .._files.destination import REPORT_TITLE
from . import maps, summaries
from .details import WideDetails
from .pictures import Pictures
from .summaries import Findings, Questions, percent


@SERIAL_BLAS.held()
def rendered(
    design: Pictures,
    sheet: list[list[str]],
    questions: Questions,
    found: Findings,
    about: Mapping[str, str],
    *,
    shuffled: bool,
    cautions: Sequence[str] = (),
) -> bytes:
    """The report as the bytes of a page. `sheet` begins with its header."""
    answer, warning = _answer(design, found, questions)
    details = [
        *found.verdict,
        _quality(design),
        *found.degrees,
        *filter(None, [design.weakness and f"{design.weakness}."]),
    ]
    facts = {**about, **({"Scope": design.scope} if design.scope else {})}
    levels = list(summaries.levels_in_words(design).items())
    parts = [
        page.verdict([answer, *cautions, *details], warning=warning or bool(cautions)),
        page.section("Run sheet" if shuffled else "The runs", *_sheet(design, sheet, shuffled)),
        *_map(design, sheet),
        *([] if design._drawn else [_power(design, found, questions)]),
        *_potential(design),
        *_aliases(design, found),
        page.section("Pictures", *_pictures(design, found, questions)),
        page.section(
            "How it was made",
            page.table([], list(facts.items())),
            *([page.table(["factor", "settings"], levels)] if 0 < len(levels) <= tuning.MOST_FACTORS else []),
        ),
    ]
    count = len(design.indices)
    return page.whole(f"{REPORT_TITLE}{count:,} run{'s' * (count != 1)}", parts)


def _answer(design: Pictures, found: Findings, questions: Questions) -> tuple[str, bool]:
    """Whether it is worth running, and whether that is a warning."""
    if design.status == Status.SINGULAR and not design._drawn:
        return "Do not run it as it is: these runs cannot estimate the model.", True
    if design.reason:
        return f"Do not run it as it is: {design.reason}.", True
    if design._drawn:
        return f"{design.headline}.", False
    if not found.tests:
        return "It can estimate the model. Its standard errors below say how well.", False
    what = summaries.effect_in_words(design._experiment, questions.effect)
    if any(test.obstacle for test in found.tests):
        return "It can estimate what was asked, but cannot test every effect.", True
    if weak := [test for test in found.tests if test.power(questions.alpha) < tuning.USUAL_POWER]:
        more = "blocks" if any(test.between for test in weak) else "runs"
        return f"It can estimate the model, but needs more {more} to detect {what} reliably.", True
    condition = ", and the terms that its model leaves out are small" * bool(
        found.omitted and found.omitted.names
    )
    if found.tests[0].potential:
        condition = ", and only a few of the potential effects are real"
    return f"It is worth running, if {what} is what you are looking for{condition}.", False


def _quality(design: Pictures) -> str:
    by = f"By criterion {'D' if design._omitted else design.criterion}"
    if design.status in (Status.SINGULAR, Status.INFEASIBLE):
        return f"In figures: {design.reason}." if design.status == Status.SINGULAR else f"{design.headline}."
    if not design.bound:
        return "Nothing is proven about how near it is to the best design."
    kind = design._rival.removeprefix("design")
    if design.status == Status.OPTIMAL:
        return f"{by}, it is proven that no other {kind or 'choice of runs'} is better."
    doubt = " The best may not be much better: the proof is a loose one here." * bool(design.caveat)
    best = f"the best {kind}".strip()
    return f"{by}, it is proven at least {design._proven} as efficient as {best} that could exist.{doubt}"


def _sheet(design: Pictures, sheet: list[list[str]], shuffled: bool) -> list[Markup]:
    header, *rows = sheet
    notes = [
        "Make the runs in this order, which is random" + " within each block" * bool(design.layout) + "."
    ]
    if design._units:
        notes = [
            "Give each unit the run that is beside it. They have been shuffled as far as the layout allows."
        ]
        notes = notes * design._plot_data.as_run
    notes = notes * shuffled + [f"There are {design.blocking}."] * bool(design.blocking)
    notes += ["Rows with one number are one run."] * bool(design.members and shuffled)
    earlier = len(design._plot_data.earlier)
    notes += [f"The {earlier:,} existing rows are not listed, but count in every figure."] * bool(earlier)
    if len(rows) > tuning.MOST_REPORTED_ROWS or len(header) > tuning.MOST_REPORTED_COLUMNS:
        rows, header = rows[: tuning.MOST_REPORTED_ROWS], header[: tuning.MOST_REPORTED_COLUMNS]
        rows = [row[: len(header)] for row in rows]
        notes.append(f"Only the first {len(rows):,} rows and {len(header)} columns are shown here.")
        warn(f"The report has only {len(rows):,} rows and {len(header)} columns of the run sheet.")
    # A shuffled sheet has the outermost block after the run's number.
    blocks = [row[1] for row in rows] if len(design._numbered_blocks) and shuffled else []
    begins = [place for place in range(1, len(blocks)) if blocks[place] != blocks[place - 1]]
    return [page.paragraphs([" ".join(notes)]), page.table(header, rows, sheet=True, begins=begins)]


def _map(design: Pictures, sheet: list[list[str]]) -> list[Markup]:
    if len(sheet) > tuning.MOST_REPORTED_ROWS or (found := maps.mapped(design, sheet)) is None:
        return []
    return [page.section("Map", page.paragraphs([found[0]]), page.grid(found[1]))]


def _power(design: Pictures, found: Findings, questions: Questions) -> Markup:
    if not found.tests:
        names = design.terms or default_names(len(design.information))
        rows = [[name, f"{error:.4g}"] for name, error in zip(names, design.standard_errors, strict=True)]
        why = "This model has parameters and not effects, so it has no power."
        if found.lacking:
            warn(f"The report has no power and no aliases. {found.lacking}")
            why = "Its power and its aliases could not be worked out."
        at = f" They hold at {guess.in_words(guess.typical)}." if (guess := design.scenarios) else ""
        at += " They count the prior as if it were data." * design._with_prior
        return page.section(
            "How precise will it be?",
            page.paragraphs([f"{why} These are the standard errors that its estimates will have.{at}"]),
            page.table(["parameter", "standard error"], rows),
        )
    experiment = design._experiment
    unit = (
        f"on the {experiment.family[1]} scale" if experiment.family else "in standard deviations of one run"
    )
    meaning = (
        f"Power is the chance that a test at alpha {questions.alpha:g} finds an effect of the size shown. "
        f"That is the gap between the effect's highest and lowest points, {unit}. A category is tested "
        f"whole, with its levels as hard to tell apart as they can be. {tuning.USUAL_POWER:.0%} is the usual "
        "aim. The last column has the test's degrees of freedom."
    )
    rows = [
        [
            test.effect.name,
            "" if test.obstacle else percent(test.power(questions.alpha)),
            f"{test.size:g}",
            test.obstacle or test.method,
            test.df_in_words,
        ]
        for test in found.tests
    ]
    header = ["effect", "power", "size", "test", "df"]
    words = [meaning, *[summaries.ALONE] * found.tests[0].potential]
    return page.section("Will it detect the effects?", page.paragraphs(words), page.table(header, rows))


def _potential(design: Pictures) -> list[Markup]:
    if design._potential is None:
        return []
    meaning = (
        f"{summaries.potential_in_words(design)}. They are not in the model, but the runs were judged by how "
        f"well they estimate them too. The further a standard error is below {design._potential[2]:g}, the "
        "more the runs add to the prior."
    )
    errors = zip(design.potential, design.standard_errors[design._own_width :], strict=True)
    rows = [[name, f"{error:.3g}"] for name, error in errors]
    table = page.table(["potential term", "standard error, with the prior"], rows)
    return [page.section("Which terms rest on a prior?", page.paragraphs([meaning]), table)]


def _among_potential(experiment: Experiment) -> list[Markup]:
    """For a model with no effect of its own."""
    sizes = aliasing.correlations(experiment.adding(), nothing_omitted(experiment))
    others = sizes.sizes * (1 - np.eye(len(sizes.effects)))
    meaning = "A potential effect that is real can make those that it is correlated with seem real too."
    return [page.paragraphs([meaning]), _worst(sizes.effects, sizes.effects, others)]


def _worst(effects: list[str], others: list[str], sizes: Floats) -> Markup:
    cells = []
    for name, row in zip(effects, sizes.round(9), strict=True):
        worst = others[np.argmax(row)] if row.max() >= tuning.NO_CORRELATION else "none"
        cells.append([name, worst, f"{row.max():.2f}"])
    return page.table(["effect", "most confounded with", "correlation"], cells)


def _aliases(design: Pictures, found: Findings) -> list[Markup]:
    if found.omitted is None or design._experiment.nonlinear:
        return []
    experiment, title = design._experiment, "What is confounded with what?"
    if experiment.every_effect and not experiment.effects:
        return [page.section(title, *_among_potential(experiment))]
    rows, columns, matrix = aliasing.alias_matrix(experiment, found.omitted)
    words = [*aliasing.dependencies(experiment), *aliasing.biases(experiment, found.omitted)]
    parts = [page.paragraphs(words or ["Every term of the model has an estimate of its own."])]
    if not found.omitted.terms:
        complete = design._model and summaries.has_few_terms(experiment)
        why = "it has every interaction of two factors" if complete else "none was named"
        parts.append(page.paragraphs([f"It is not compared with a larger model: {why}."]))
    if (
        found.omitted.names
        and len(rows) <= tuning.MOST_ALIAS_ROWS
        and len(columns) <= tuning.MOST_ALIAS_COLUMNS
    ):
        meaning = (
            "The alias matrix has a row for each term that is left out. If that term is real, each estimate "
            "is off by so much of its coefficient."
        )
        letters = letters_for([factor.name for factor in experiment.extent.factors], [*rows, *columns])
        key = ["; ".join(f"{letter} is {name}" for name, letter in letters.items()) + "."] * bool(letters)
        lines = zip(in_letters(columns, letters), matrix.T, strict=True)
        cells = [[name, *(f"{share:.2g}" for share in line)] for name, line in lines]
        parts.append(page.paragraphs([meaning, *key]))
        parts.append(page.table(["left out", *in_letters(rows, letters)], cells))
    elif found.omitted.terms:
        sizes = aliasing.correlations(experiment, found.omitted)
        shape = f"{len(rows):,} by {len(columns):,}"
        parts.append(page.paragraphs([f"The alias matrix is {shape}, so this is the worst of each effect."]))
        parts.append(_worst(sizes.effects, sizes.omitted, sizes.sizes[:, len(sizes.effects) :]))
    return [page.section(title, *parts)]


def _pictures(design: Pictures, found: Findings, questions: Questions) -> list[Markup]:
    def svg(draw: Callable[[Any], object]) -> bytes:
        return canvas.rendered(lambda figure: draw(figure.add_subplot()), "svg", "A picture", None)

    parts = []
    for draw, caption in _drawings(design, found, questions):
        try:
            parts.append(page.picture(svg(draw), caption))
        except MissingExtraError as error:
            warn(f"The report has no pictures. {error}")
            return [page.paragraphs(["There are none, since matplotlib was not installed."])]
        except InputError as error:
            warn(f"The report lacks a picture. {error}")
    return parts


def _drawings(
    design: Pictures, found: Findings, questions: Questions
) -> Iterator[tuple[Callable[[Any], object], str]]:
    if design._drawn:
        if not isinstance(design._drawn, WideDetails):
            yield design.plot, f"The {design._drawn.unit}s that were chosen."
        yield design.plot_variance, summaries.variances_in_words(design)
        return
    data = design._plot_data
    if data.flat or len(data.components) == 3:
        yield design.plot, "Where the runs are."
    if not data.flat:
        yield design.plot_pairs, "The runs, by every pair of factors."
    if design.layout or design._map:
        yield design.plot_blocks, "The settings in each block."
    yield (
        partial(design._plot_correlations, larger=found.omitted),
        "Correlations. Away from the diagonal, the darker a cell, the harder those two are to tell apart.",
    )
    if found.tests:
        yield (
            partial(design.plot_power, effect=questions.effect, alpha=questions.alpha),
            "Power against the number of runs. Between whole copies of this design it is only a guide.",
        )
    yield (
        design.plot_variance_map,
        "Prediction variance over the region. Where it is low, the fitted model will predict well.",
    )
    yield design.plot_variance, "The share of the region that is predicted with each variance or less."
    if design._uncertain:
        yield design.plot_scenarios, "The efficiency under each scenario."
    if design._trade_off:
        yield design.plot_trade_off, "How far the aliasing falls as more of D is given up."
