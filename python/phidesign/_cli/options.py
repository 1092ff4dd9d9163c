"""The flags, in the groups that commands share."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from .._input.matrices import POTENTIAL_SIZE
from . import blocks
from .flags import constraint_flags


class KeywordOption(click.Option):
    """An option for a `keyword` of the library's, where its name or its values are written otherwise.

    `spell` writes the flag with a value that a message gives.
    """

    def __init__(
        self, *names: Any, keyword: str, spell: Callable[[Any], str] | None = None, **settings: Any
    ) -> None:
        super().__init__(*names, **settings)
        self.keyword, self.spell = keyword, spell


for_keyword = partial(click.option, cls=KeywordOption)


def _once(example: str) -> dict[str, Any]:
    """The settings of a flag whose repeats might be expected to add up."""

    def only(_context: click.Context, flag: click.Parameter, given: tuple[str, ...]) -> str | None:
        if len(set(given)) > 1:
            raise click.BadParameter(f"Give it once, as in {flag.opts[0]} {example}.")
        return given[0] if given else None

    return {"multiple": True, "callback": only}


def _together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


PROBLEM = _together(
    click.option(
        "--model",
        metavar="MODEL",
        help="linear, interactions, quadratic; none, for the columns as they are; or a formula, run as code. "
        "It is needed, unless --edges or --kernel is given.",
    ),
    click.option(
        "--potential",
        **_once('"a:b + c:d"'),
        metavar="MODEL",
        help="A larger model, whose further terms have a prior and are estimated if possible. For a "
        "supersaturated design: --model 1 --potential linear.",
    ),
    click.option(
        "--potential-size",
        type=float,
        default=POTENTIAL_SIZE,
        show_default=True,
        metavar="SIZE",
        help="A coded potential term's prior standard deviation, in units of one run's.",
    ),
    click.option(
        "--criterion",
        **_once("D,I"),
        default=["D"],
        show_default=True,
        help="D, A, E, I, G, a number p from 0 to inf, or ESP=2; several with weights, as D:2,I:1; or "
        "alias, which keeps 0.9 of D, or alias=0.8. With --kernel: D, I or MI.",
    ),
    click.option(
        "--center-points", type=int, default=0, metavar="N", help="Put so many of the runs at the centre."
    ),
    click.option(
        "--pure-error",
        type=int,
        default=0,
        metavar="N",
        help="Repeat runs to give at least so many degrees of freedom for pure error.",
    ),
    click.option("--definitive", is_flag=True, help="Make a definitive screening design."),
    click.option(
        "--edges", is_flag=True, help="The candidates are a graph's edges: two nodes, and any weight."
    ),
    click.option("--fixed", multiple=True, metavar="FILE", help="The edges that the graph has already."),
    click.option(
        "--ends",
        metavar="COLUMNS",
        help="The two columns of nodes, as from,to. The default is a usual pair, or the first two.",
    ),
    click.option("--weight", metavar="COLUMN", help="That of the edges' weights. The default is weight."),
    click.option("--positions", metavar="FILE", help="Each node and its two coordinates, for the picture."),
    click.option(
        "--kernel",
        metavar="FILE|SHAPE=RANGE",
        help="The candidates are sites, whose readings have the covariance in this file; or exponential=25 "
        "or gaussian=25, by the distance between them.",
    ),
    click.option(
        "--noise", type=float, metavar="VARIANCE", help="Of each reading's own error, with --kernel."
    ),
    click.option("--family", metavar="FAMILY", help="Makes the model a GLM: binomial, poisson or gamma."),
    click.option(
        "--link", metavar="LINK", help="Such as probit or log. The default is the family's canonical one."
    ),
    click.option(
        "--coefficients",
        multiple=True,
        metavar="NUMBERS|FILE",
        help="The GLM's: 0,1.5 or Intercept=0,dose=1.5, with 1:3 for anything between; or a file of draws.",
    ),
    click.option(
        "--bundle", metavar="COLUMN", help="Rows with one label there are chosen together, as one run."
    ),
    click.option("--over", metavar="FILE", help="The rows at which I and G predict."),
    click.option(
        "--factor",
        multiple=True,
        metavar="NAME=SETTINGS",
        help="A factor, in place of a file: temp=150:200 for any setting, 150:200/5 in steps of 5, "
        "150:200:3 for 150, 175 and 200 (the third number is a count of levels, and not a step), "
        "or catalyst=A,B,C.",
    ),
    click.option(
        "--mixture",
        multiple=True,
        metavar="COMPONENTS",
        help="Factors with a fixed sum: water=0.5:0.9,oil,wax; then any of total=100, step=5 and at_most=2.",
    ),
    click.option(
        "--where", multiple=True, metavar="CONDITION", help='What every run must meet: "temp + time <= 220".'
    ),
    click.option(
        "--keep", multiple=True, metavar="COLUMN", help="Carry a column along without modelling it."
    ),
    click.option(
        "--categorical", multiple=True, metavar="COLUMN", help="Take a column as labels, just as typed."
    ),
    click.option(
        "--replicates",
        is_flag=True,
        help="Let a candidate be run any number of times. --factor, --mixture, --pure-error and "
        "--definitive imply it.",
    ),
    for_keyword(
        "--max-replicates", keyword="replicates", metavar="N|COLUMN", help="The most runs of each candidate."
    ),
    click.option(
        "--include",
        multiple=True,
        metavar="ROWS|FILE",
        help="Runs that must be made: a file of them; indices from 0, as 0,4,7; or id=007.",
    ),
    click.option(
        "--existing", multiple=True, metavar="FILE", help="Runs already made. They do not count toward -k."
    ),
    click.option(
        "--prior",
        metavar="NUMBERS|FILE",
        help="Prior information: a number, a diagonal as 0,1,1, or a file with a matrix.",
    ),
    click.option(
        "--target",
        multiple=True,
        metavar="TERM|NUMBERS|FILE",
        help="Estimate only this term, this combination of the coefficients, or the columns of this matrix.",
    ),
    for_keyword(
        "--budget",
        keyword="constraints",
        spell=lambda place: constraint_flags(click.get_current_context().params)[place],
        multiple=True,
        metavar="COLUMN=LIMIT",
        help="The most that the runs may cost. With --factor, the cost may be linear in the factors: "
        "'1 + 2*temp=100'. With --bundle, cost/row=50 adds up a bundle's rows, and cost/bundle=50 counts "
        "each bundle once.",
    ),
    click.option(
        "--quota",
        multiple=True,
        metavar="COLUMN[:GROUP]=LEAST:MOST",
        help="Runs in each group, or in one: site=2:5, site=:5, site=3 or site:north=1:.",
    ),
    click.option(
        "--units", metavar="FILE", help="A row for each run to be made, such as a well or a patient."
    ),
    click.option(
        "--nuisance",
        metavar="FORMULA",
        multiple=True,
        callback=lambda _context, _option, texts: " + ".join(texts) if texts else None,
        help='Columns of the units to allow for: "age + sex". It is run as code.',
    ),
    click.option("--covariance", metavar="FILE", help="A matrix: that of the units' errors."),
    for_keyword(
        "--blocks",
        keyword="blocks",
        spell=blocks.as_flags,
        multiple=True,
        metavar="SIZES|COLUMN",
        help="Runs in groups: 7x4 for seven blocks of four, or 4,4,3; a column of the units; or oven:batch "
        "for the cells of two. Give it again for further blocks.",
    ),
    click.option(
        "--hard",
        multiple=True,
        metavar="FACTORS",
        help="Factors that keep one setting in a block. With several levels, give one for each --blocks.",
    ),
    for_keyword(
        "--variance-ratio",
        keyword="ratio",
        multiple=True,
        metavar="RATIO",
        help="A block's variance over a run's; 1 by default, or inf for fixed blocks.",
    ),
    click.option(
        "--on-singular",
        type=click.Choice(["raise", "project"]),
        default="raise",
        help="project works in the span of dependent columns.",
    ),
    click.option(
        "--encoding", metavar="NAME", help="Of text that is neither Unicode nor cp1252, such as cp1251."
    ),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="The decimal mark, if the files leave it open."
    ),
    click.option(
        "--header-row",
        type=click.IntRange(0),
        metavar="N",
        help="The candidates' row of column names, from 1; or 0 if there is none.",
    ),
    click.option("--hidden", is_flag=True, help="Take the rows and columns that a workbook hides, too."),
    click.option("--threads", type=int, metavar="N", help="The default is all."),
)
EFFORT = click.option(
    "--effort", type=float, default=1.0, metavar="SCALE", help="Scale the work of the search and the proof."
)
SEARCH = _together(
    click.option("--prove", is_flag=True, help="Prove what the best design is, by branch and bound."),
    click.option("--time-limit", type=float, metavar="SECONDS", help="Search, or prove, for this long."),
    EFFORT,
    click.option("--eps", type=float, metavar="GAP", help="Stop once within 1 + GAP of the bound."),
)
SEARCH_NAMES = ("k", "prove", "time_limit", "effort", "eps")
CANDIDATES = click.option("--candidates", metavar="FILE", help="What the runs could have been chosen from.")
POWER = click.option("--power", is_flag=True, help="Show each effect's power.")
RESULT = _together(
    click.option(
        "--effect",
        type=float,
        metavar="SIZE",
        help="The effect that power is for, in standard deviations of a run. The default is 2.",
    ),
    click.option("--alpha", type=float, metavar="LEVEL", help="The level of its test. The default is 0.05."),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead."),
    click.option("--plot", type=Path, metavar="FILE", help="Save an overview as png, pdf or svg."),
    for_keyword(
        "--force",
        keyword="overwrite",
        is_flag=True,
        help="Let -o, --report and --plot replace any file but an input.",
    ),
)
ONE_DESIGN = _together(
    click.option(
        "--aliases",
        metavar="MODEL",
        help="Show what is confounded with this larger model: interactions, quadratic or a formula.",
    ),
    click.option(
        "--report",
        type=Path,
        metavar="FILE",
        help="Write an HTML page with a verdict, the runs, power, aliases and pictures.",
    ),
)
SHEET = _together(
    for_keyword(
        "-o",
        "--output",
        keyword="path",
        type=Path,
        metavar="FILE",
        help="Write the run sheet here, as csv, tsv or xlsx.",
    ),
    click.option("--numbered", is_flag=True, help="Begin the sheet with a column of run numbers."),
    click.option(
        "--response",
        multiple=True,
        metavar="NAME",
        help="End the sheet with an empty column for this result. It implies --numbered.",
    ),
    click.option(
        "--sorted", "in_order", is_flag=True, help="List the runs in the candidates' order, not at random."
    ),
    for_keyword(
        "--seed",
        keyword="rng",
        type=click.IntRange(0),
        metavar="N",
        help="Repeats a design and its run order.",
    ),
)
