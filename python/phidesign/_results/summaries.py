"""A design in words: its verdict, its diagnostics, and how it shows at a prompt and in a notebook."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._analysis import aliasing, power, tuning
from .._analysis.aliasing import in_a_list
from .._analysis.experiment import Experiment
from .._analysis.omitted import Omitted, nothing_omitted
from .._analysis.power import Test
from .._analysis.supersaturation import is_supersaturated
from .._base.blas import SERIAL_BLAS
from .._base.errors import InputError
from .._base.status import Status
from .._display import html
from .._factors.tables.table import excerpt
from .._input.runs.sheet_columns import block_columns
from .._models.linear.polynomial import NAMES
from . import aliases, run_sheet
from .design_data import DesignData

ALONE = "Each potential effect is tested as if it alone were added to the model, with no prior."
CERTIFIED = "Certified efficiency, beside the best {} that could exist"


class Questions(NamedTuple):
    """The arguments of `power` and `aliases`. Unless they were `asked`, rows with no model get no answer."""

    effect: float = 2
    alpha: float = 0.05
    larger: str | None = None
    asked: bool = False


class Findings(NamedTuple):
    """The answers that a design can give, or else what it is `lacking`.

    The `verdict` has sentences on its power, its `confounding` and any prior, with the gravest first.
    """

    verdict: Sequence[str]
    tests: Sequence[Test] = ()
    omitted: Omitted | None = None
    confounding: Sequence[str] = ()
    degrees: Sequence[str] = ()
    lacking: str | None = None

    @classmethod
    @SERIAL_BLAS.held()
    def of(cls, design: DesignData, questions: Questions) -> "Findings":
        """What the design can answer. Only a larger model that was named is refused."""
        named = None if questions.larger is None else aliases.omitted(design, questions.larger)
        singular, prior = (
            design.status == Status.SINGULAR,
            [*criteria_in_words(design), *prior_in_words(design)],
        )
        if design._drawn or (design._details and not (questions.asked or named)):
            return cls([f"{design._meaning}."] if design._meaning else prior)
        if not (design._model or design._from_an_earlier_release or questions.asked or singular or named):
            return cls(prior)
        try:
            experiment, larger = design._experiment, aliases.shifted(design, named or omitted_if_few(design))
        except InputError as error:
            return cls(prior, lacking=str(error))
        tests = design._tests(questions.effect) if experiment.every_effect else []
        # Under a prior or a target, terms with no estimate of their own are what was asked for.
        confounding = aliasing.dependencies(experiment) if singular or named else []
        confounding += aliasing.biases(experiment, larger, design._own_target)
        shares = f"{design.pure_error_df:,} for pure error, and {design.lack_of_fit_df:,} for lack of fit"
        within = " within blocks" * bool(experiment.fitted_blocks and design.layout)
        degrees = [f"Degrees of freedom{within}: {shares}."]
        words = power_in_words(experiment, tests, questions)
        words += [ALONE] * any(test.potential for test in tests)
        verdict = confounding + words if singular else words + confounding
        verdict += supersaturation_in_words(design)
        return cls(verdict + prior, tests, larger, confounding, degrees)


def term_names(design: DesignData) -> Sequence[str]:
    return design.terms or [f"column {place}" for place in range(design._width)]


def resting_on_the_prior(design: DesignData) -> list[str]:
    """The terms that the runs alone cannot estimate. Those with a prior of their own come first."""
    if design._with_prior and not design._details:
        with suppress(InputError):
            experiment = design._experiment
            lost = np.linalg.norm(experiment.span.outside, axis=0) > 1e-7
            places = np.flatnonzero(lost & np.isfinite(design.standard_errors[: len(lost)]))
            places = places[np.argsort(design._prior[places] == 0, kind="stable")]
            return [term_names(design)[place] for place in places.tolist()]
    return []


def criteria_in_words(design: DesignData) -> list[str]:
    """Sentences on each of several criteria, or on what the alias criterion traded."""
    each = design._by_criterion if design.value < math.inf and design.status != Status.INFEASIBLE else None
    return [*([each.in_words()] if each else []), *([design._traded.in_words()] if design._trade_off else [])]


def potential_in_words(design: DesignData) -> str | None:
    """How many potential terms there are, and their prior."""
    if design._potential is None:
        return None
    _, count, size = design._potential
    terms = "1 potential term rests" if count == 1 else f"{count:,} potential terms rest"
    return f"{terms} on a prior, of standard deviation {size:g} when coded"


def supersaturation_in_words(design: DesignData) -> list[str]:
    experiment = design._experiment
    if experiment.nonlinear or not design._model or not is_supersaturated(experiment):
        return []
    count, e_s2, largest = design._main_effects
    if math.isnan(largest):
        return []
    return [
        f"It is supersaturated, with {count:,} main-effect columns in {len(experiment.settings):,} runs, so "
        f"it can find only a few large effects. E(s²) is {e_s2:.4g}, and the largest correlation is "
        f"{largest:.2f}."
    ]


def prior_in_words(design: DesignData) -> list[str]:
    """Sentences on any potential terms, and on any prior of the caller's."""
    potential = [
        f"{potential_in_words(design)}: {in_a_list(design.potential)}. The value, the standard errors and "
        "the prediction variance allow for them; the model's power, aliases and degrees of freedom are those "
        "of a fit without them."
    ] * bool(design.potential)
    if not design._with_prior:
        return potential
    counted = "The prior counts as data in the value, the standard errors and the prediction variance."
    if resting := resting_on_the_prior(design):
        names = in_a_list(resting, "or")
        counted += f" The runs alone cannot estimate {names}: for those the prior is all there is to go on."
    return [*potential, counted]


def omitted_if_few(design: DesignData) -> Omitted:
    """The terms of the default larger model, if there are factors to build it on and that is quick."""
    experiment = design._experiment
    wanted = design.potential or design._omitted or (design._model and has_few_terms(experiment))
    return aliases.omitted(design, None) if wanted else nothing_omitted(experiment)


def has_few_terms(experiment: Experiment) -> bool:
    factors = experiment.extent.factors
    count, columns = len(factors), sum(len(factor.levels) - 1 if factor.levels else 1 for factor in factors)
    return count <= tuning.MOST_FACTORS and columns**2 * (len(experiment.rows) + 100) <= tuning.MOST_ENTRIES


def percent(share: float) -> str:
    """A power as a percentage, which is never rounded up to the usual aim, or to certainty."""
    below = tuning.USUAL_POWER if share < tuning.USUAL_POWER else 1
    return f"{min(share, below - 0.01):.0%}"


def effect_in_words(experiment: Experiment, effect: float) -> str:
    if experiment.family:
        return f"an effect of {effect:g} on the {experiment.family[1]} scale"
    return f"an effect of {effect:g} standard deviation{'s' * (effect != 1)}"


def power_in_words(experiment: Experiment, tests: Sequence[Test], questions: Questions) -> list[str]:
    known = sorted(
        ((test.power(questions.alpha), test) for test in tests if not test.obstacle),
        key=lambda pair: round(pair[0], 9),
    )
    sentences, what = power.obstacles(tests), effect_in_words(experiment, questions.effect)
    if not known:
        return sentences
    level = f"at alpha {questions.alpha:g} the power is"
    if weak := [pair for pair in known if pair[0] < tuning.USUAL_POWER]:
        listed = in_a_list([f"{test.effect.name} ({percent(share)})" for share, test in weak])
        sentences.append(f"It may miss {what}: {level} below {tuning.USUAL_POWER:.0%} for {listed}.")
        if bent := [test.effect.name for _, test in weak if test.effect.curvature]:
            sentences[-1] += f" A curvature such as {in_a_list(bent[:1])} is taken at half that size."
    else:
        which = "each other effect" if len(known) < len(tests) else "every effect"
        sentences.append(f"It should detect {what}: {level} {percent(known[0][0])} or more for {which}.")
    for test in [test for _, test in weak if test.guessed > 1.1 * test.size][:1]:
        sentences[-1] += (
            f" The guessed coefficients give {test.effect.name} a larger effect, of {test.guessed:.3g}."
        )
    if experiment.family:
        sentences[-1] += " That is for Wald's test."
    return sentences


def levels_in_words(design: DesignData) -> dict[str, str]:
    """Each factor's levels, or its range. There are none if the rows have no model."""
    extent = None
    with suppress(InputError):
        extent = design._experiment.extent if design._model else None
    described = {}
    for factor, levels in zip(extent.factors, extent.levels, strict=True) if extent else ():
        texts = list(map(str, factor.levels)) if factor.levels else [f"{level:.10g}" for level in levels]
        if len(texts) <= tuning.MOST_LEVELS:
            described[factor.name] = ", ".join(texts)
        elif factor.levels is None:
            described[factor.name] = f"{texts[0]} to {texts[-1]}"
        else:
            described[factor.name] = f"{', '.join(texts[:3])} and {len(texts) - 3:,} more"
    return described


def per_run_efficiency(design: DesignData) -> str | None:
    """A line on the efficiency beside orthogonal columns of ±1. There is none unless the columns are coded
    like those on a box, and the runs are independent and all that is known."""
    if (
        design._details
        or design.scenarios
        or design.potential
        or design._laid_out
        or design.value == math.inf
        or design.status == Status.INFEASIBLE
    ):
        return None
    try:
        if design._from_an_earlier_release:
            return _beside_orthogonal(design, ", if its columns are coded from -1 to 1")
        experiment = design._experiment
    except InputError:
        return None
    extent, rows = experiment.extent, experiment.all_over()[1]
    coded = design._model in NAMES or (
        np.allclose(np.abs(rows).max(axis=0), 1) and np.allclose(np.abs([extent.lows, extent.highs]), 1)
    )
    if not (extent.box and coded and 0 < design.d_efficiency <= 1 + 1e-9) or design._prior.any():
        return None
    squares = any(effect.curvature for effect in experiment.effects)
    return _beside_orthogonal(design, " (none exists with squares)" * squares)


def _beside_orthogonal(design: DesignData, remark: str) -> str:
    return (
        f"Per-{'row' if design.members else 'run'} efficiency, beside an orthogonal design{remark}: "
        f"D {design.d_efficiency:.2%}, A {design.a_efficiency:.2%}, G {design.g_efficiency:.2%}"
    )


def power_lines(tests: Sequence[Test], alpha: float) -> list[str]:
    alone = ", of each potential effect if it alone is added" * tests[0].potential
    width, lines = max(len(test.effect.name) for test in tests), [f"Power, at alpha {alpha:g}{alone}:"]
    for test in tests:
        df = f", on {test.df_in_words} df" * (test.units < math.inf)
        found = test.obstacle or f"{test.power(alpha):6.1%}  for a size of {test.size:g}; {test.method}{df}"
        lines.append(f"  {test.effect.name:{width}}  {found}")
    return lines


def variances_in_words(design: DesignData) -> str:
    variances = design.prediction_variance
    return (
        f"{design._variance_name.capitalize()}: mean {variances.mean():.4g}, largest {variances.max():.4g}."
    )


@SERIAL_BLAS.held()
def figures(design: DesignData, questions: Questions, found: Findings) -> str:
    if design._drawn:
        certified = f"none, since {design.reason}" if design.reason else design._proven
        remarks = [f"{design.caveat}."] * bool(design.caveat)
        return "\n".join(
            [f"{CERTIFIED.format(design._rival)}: {certified}", variances_in_words(design), *remarks]
        )
    names = term_names(design)
    every = list(zip(names, design.standard_errors, strict=True))
    errors, further = every[: design._own_width], every[design._own_width :]
    if design._target is not None:
        functions = zip(power.target_names(names, design._target), design.target_errors, strict=True)
        errors += [pair for pair in functions if pair[0] not in names]
    width, proven = (
        max(len(pair[0]) for pair in errors + further),
        design._proven if design.bound else design.scope,
    )
    proven = f"none, since {design.reason}" if design.status == Status.INFEASIBLE else proven
    units = f"in units of one {'row' if design.members else 'run'}'s"
    if design.scenarios:
        units = f"at {design.scenarios.in_words(design.scenarios.typical)}"
    units += f", allowing for the {'units' if design._units else 'blocks'}" * design._laid_out
    resting, testable = set(resting_on_the_prior(design)), any(not test.obstacle for test in found.tests)
    lines = [
        f"{CERTIFIED.format(design._rival)}: {proven}",
        *filter(None, [per_run_efficiency(design)]),
        *([f"Costs: {design.costing}."] if design.costing else []),
        *(f"{remark}." for remark in (design.caveat, design.weakness) if remark),
        *(power_lines(found.tests, questions.alpha) if testable else ()),
        *found.degrees,
        f"Standard errors, {units}{', counting the prior' * bool(design._with_prior or further)}:",
        *(
            f"  {name:{width}}  {error:.4g}{'  rests on the prior' * (name in resting)}"
            for name, error in errors
        ),
        *["Potential terms:"] * bool(further),
        *(f"  {name:{width}}  {error:.4g}  rests on the prior" for name, error in further),
    ]
    return "\n".join(lines)


def as_html(design: DesignData) -> str:
    facts = {
        "value": design.value,
        "bound: no design is below it": design.bound,
        "proof": str(design.proof),
        **({"note": design.caveat} if design.caveat else {}),
        **({"scope": design.scope} if design.scope else {}),
        **({"blocks": design.blocking} if design.blocking else {}),
        **({"costs": design.costing} if design.costing else {}),
        "status": design.reason or design.status,
        "rule": design.rule,
        **({"asked for": design._asked} if design._asked else {}),
        "coding": design.coding,
        **({"terms": ", ".join(design.terms[: design._own_width])} if design.terms else {}),
        **({"potential terms, on a prior": ", ".join(design.potential)} if design.potential else {}),
        **{f"budget {place} used": use for place, use in enumerate(design.budget_use)},
    }
    indices = np.repeat(design.indices, run_sheet.heights(design))
    runs = excerpt(run_sheet.as_one_table(design), len(indices), html.MOST_ROWS, html.MOST_COLUMNS)
    # Columns with no names of their own are numbered, unless the model has named them.
    names: Sequence[object] = runs.names if runs.named or design.terms else range(len(runs.names))
    space, blocks = design._in_space, design._numbered_blocks.repeat(run_sheet.heights(design), axis=1)
    labels = range(1, len(runs.rows) + 1) if space else indices[: len(runs.rows)].tolist()
    numbers = (blocks + 1).tolist()
    header = ["" if space else "candidate", *block_columns(len(numbers), ()), *names]
    rows = [[label, *block, *row] for label, row, *block in zip(labels, runs.rows, *numbers, strict=False)]
    caption = f"The first {len(rows)} runs and {len(runs.names)} columns" * bool(rows and not runs.whole)
    found = Findings.of(design, Questions())
    verdict = [*found.verdict, *found.degrees]
    return html.for_notebook("design", design.headline, verdict, facts.items(), caption, header, rows)


def in_one_line(design: DesignData) -> str:
    coding = design.coding if design.scenarios else f"with {design.coding}"
    matters = design.scenarios or (design.terms and design.criterion not in ("D", "I", "G"))
    meaning = design._meaning and design._meaning[0].lower() + design._meaning[1:]
    potential = design.potential and f"{potential_in_words(design)}: {in_a_list(design.potential)}"
    remarks = (
        design._asked,
        *(sentence[0].lower() + sentence[1:-1] for sentence in criteria_in_words(design)),
        potential,
        matters and coding,
        meaning,
        design.blocking,
        design.costing,
        design.scope,
        design.caveat,
    )
    coded = "".join(f"; {remark}" for remark in remarks if remark)
    nodes = f" after {design.proof.nodes:,} nodes" * bool(design.proof.nodes)
    return (
        f"Design({design.headline}, value {design.value:.7g}, bound {design.bound:.7g}{nodes}, "
        f"{design.rule}, {design.reason or design.status}{coded})"
    )
