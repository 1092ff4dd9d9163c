"""The commands and their flags."""

import io
import os
import secrets
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import __version__
from .._api.evaluate import evaluate
from .._api.select import select
from .._base.checks import thread_count
from .._base.errors import InputError, InputTypeError, PhiDesignWarning
from .._base.extras import MissingExtraError, extra
from .._files import writing
from .._files.reading import Reader
from .._results.design import Design, reordered
from . import blocks, report
from .factors import Factors
from .request import Flags, Request
from .space_request import SpaceRequest, wants_a_space

PROBLEM_FLAGS = [
    click.option(
        "--model",
        required=True,
        metavar="MODEL",
        help="linear, interactions, quadratic; none, for the columns as they are; or a formula, run as code.",
    ),
    click.option(
        "--criterion", default="D", show_default=True, help="D, A, E, I, or a number p from 0 to inf."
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
    click.option("--over", metavar="FILE", help="The rows at which criterion I predicts."),
    click.option(
        "--factor",
        multiple=True,
        metavar="NAME=SETTINGS",
        help="A factor, in place of a file: temp=150:200 for any setting, 150:200/5 in steps of 5, "
        "150:200:3 for three levels, or catalyst=A,B,C.",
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
        help="Let a candidate be run any number of times. A range or a mixture implies it.",
    ),
    click.option("--max-replicates", metavar="N|COLUMN", help="The most runs of each candidate."),
    click.option(
        "--include",
        multiple=True,
        metavar="ROWS",
        help="Candidates that must be chosen: indices from 0, as 0,4,7; or id=007.",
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
    click.option("--budget", multiple=True, metavar="COLUMN=LIMIT", help="The most that the runs may cost."),
    click.option(
        "--quota",
        multiple=True,
        metavar="COLUMN[:GROUP]=LEAST:MOST",
        help="Runs in each group, or in one: site=2:5, site=:5, site=3 or site:north=1:.",
    ),
    click.option(
        "--blocks",
        multiple=True,
        metavar="SIZES",
        help="Runs in groups: 7x4 for seven blocks of four, or 4,4,3. Give it again for blocks within those.",
    ),
    click.option(
        "--hard",
        multiple=True,
        metavar="FACTORS",
        help="Factors that keep one setting in a block. With nested blocks, give one for each --blocks.",
    ),
    click.option(
        "--variance-ratio",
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
    click.option("--encoding", metavar="NAME", help="Of text files, such as cp1251, if the guess is wrong."),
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
    click.option("--prove", is_flag=True, help="Prove what the best design is, by branch and bound."),
    click.option("--time-limit", type=float, metavar="SECONDS", help="Search, or prove, for this long."),
    click.option(
        "--effort",
        type=float,
        default=1.0,
        metavar="SCALE",
        help="Scale the work of the search and the proof.",
    ),
    click.option("--eps", type=float, metavar="GAP", help="Stop once within 1 + GAP of the bound."),
    click.option("--threads", type=int, metavar="N", help="The default is all."),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead."),
    click.option("--plot", type=Path, metavar="FILE", help="Save an overview as png, pdf or svg."),
]
SEARCH_FLAGS = ("k", "prove", "time_limit", "effort", "eps")


def problem_flags(command: Callable[..., None]) -> Callable[..., None]:
    for flag in reversed(PROBLEM_FLAGS):
        command = flag(command)
    return command


class BadInput(click.ClickException):
    """A refusal, as the command line shows it."""

    exit_code = 2


@contextmanager
def explained(path: str | None, flags: Flags, *, matching: bool = False) -> Iterator[Request]:
    """Gives the request. Bad input becomes one message, and a warning one line, as soon as it is raised."""
    sheet = None
    request: Request | None = None

    def show(message: Warning | str, *_: Any) -> None:
        click.echo(f"Warning: {report.in_flags(str(message), request)}", err=True)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", PhiDesignWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            reader = Reader(flags.encoding, flags.decimal, flags.hidden, thread_count(flags.threads))
            if (factors := _factors(path, flags)) and wants_a_space(factors, flags):
                request = SpaceRequest(reader, factors, flags)
            else:
                sheet = (
                    factors.grid()
                    if factors
                    else reader.read(path or "", flags.header_row, flags.named_columns())
                )
                request = Request(reader, sheet, flags, matching=matching)
            yield request
    except (InputError, InputTypeError, MissingExtraError) as error:
        message = report.with_levels_cure(str(error), sheet) if path and sheet else str(error)
        raise BadInput(report.in_flags(message, request)) from error
    except BrokenPipeError:
        raise
    except OSError as error:
        message = f"{error.filename or 'A file'}: {error.strerror}. Check the name and its folder."
        raise BadInput(report.printable(message)) from error
    except MemoryError as error:
        raise BadInput("Memory ran out. Use fewer candidates or a smaller model.") from error


def _factors(path: str | None, flags: Flags) -> Factors | None:
    if bool(path) == bool(flags.factor or flags.mixture):
        raise InputError(
            "Give the candidates either as a file or by --factor, as in --factor temp=150:200:3."
        )
    if path and flags.where:
        raise InputError(
            "--where is for --factor and --mixture. Delete the rows of the file that cannot be run."
        )
    return None if path else Factors.of(flags.factor, flags.mixture)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="phidesign %(version)s")
def command() -> None:
    """Choose the experiments that estimate a model best, with a proof of how good the choice is.

    \b
    Examples:
      phidesign select candidates.xlsx -k 18 --model quadratic --keep id -o runs.csv
      phidesign select --factor temp=150:200:3 --factor catalyst=A,B,C -k 12 --model "temp * catalyst" \\
        --replicates
      phidesign evaluate runs.csv --candidates candidates.xlsx --model quadratic --keep id
    """


@command.command("select")
@click.argument("candidates", required=False)
@click.option(
    "-k", type=int, metavar="N", help="The number of runs. With --budget or --blocks it may be left out."
)
@problem_flags
@click.option(
    "-o", "--output", type=Path, metavar="FILE", help="Write the run sheet here, as csv, tsv or xlsx."
)
@click.option(
    "--sorted", "in_order", is_flag=True, help="List the runs in the candidates' order, not at random."
)
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Repeats a design and its run order.")
def select_command(
    candidates: str | None,
    output: Path | None,
    in_order: bool,
    seed: int | None,
    as_json: bool,
    plot: Path | None,
    **flags: Any,
) -> None:
    """Choose runs from CANDIDATES (CSV, TSV, xlsx, xls, ods, Parquet or npy) or from factors, and print a run
    sheet.

    \b
    Examples:
      phidesign select candidates.xlsx -k 18 --model quadratic --keep id -o runs.csv
      phidesign select --factor temp=150:200 --factor time=10:40 --where "temp + time <= 220" -k 12 \\
        --model quadratic
      phidesign select sites.csv --model linear --budget cost=500 --quota region=2: --criterion I
      phidesign select --factor x=-1:1:5 --factor y=-1:1:5 -k 4 --model quadratic --existing first.csv
      phidesign select --factor temp=150:200 --factor time=10:40 --model quadratic --blocks 7x4 --hard temp
      phidesign select --factor dose=0:10/0.1 -k 20 --model dose --family binomial --coefficients -3,0.5:1.5
    """
    search = {name: flags.pop(name) for name in SEARCH_FLAGS}
    seed = secrets.randbelow(10**6) if seed is None else seed
    with explained(candidates, Flags(**flags)) as request:
        if output:
            writing.check_destination(output, "-o", writing.SHEET_KINDS, request.reader.paths)
        _check_plot(plot, request)
        design = select(request.candidates, **request.keywords, **search, rng=seed)
        design, rows = _as_run(design, request, None if in_order else np.random.default_rng([seed, 1]))
        table = [[*request.block_columns, *request.sheet.columns], *rows]
        sheet = writing.render(table, output.suffix.lower() if output else None, request.sheet)
        if output:
            writing.write_whole(output, sheet)
        if as_json or not output:
            click.echo(report.as_json(design, request, seed) if as_json else sheet, nl=as_json)
        _save_plot(plot, design)
        click.echo(report.summary(design, request, seed), err=True)


@command.command("evaluate")
@click.argument("runs")
@click.option("--candidates", metavar="FILE", help="What the runs could have been chosen from.")
@click.option("-k", type=int, metavar="N", help="With a --budget, compare only with designs of this size.")
@problem_flags
def evaluate_command(
    runs: str, candidates: str | None, as_json: bool, plot: Path | None, **flags: Any
) -> None:
    """Grade the design in RUNS against the best that the candidates allow.

    \b
    Example:
      phidesign evaluate runs.csv --candidates candidates.xlsx --model quadratic --keep id
    """
    search = {name: flags.pop(name) for name in SEARCH_FLAGS}
    with explained(candidates, Flags(**flags), matching=True) as request:
        given = request.read_runs(runs)
        _check_plot(plot, request)
        design = evaluate(request.candidates, given, **request.keywords, **search)
        click.echo(report.summary(design, request, None, with_caveat=as_json), err=as_json)
        click.echo(report.as_json(design, request, None) if as_json else report.diagnostics(design))
        _save_plot(plot, design)


def _as_run(
    design: Design, request: Request, rng: np.random.Generator | None
) -> tuple[Design, list[list[str]]]:
    """The run sheet's rows, in random order if there is an `rng`. A design in blocks takes that order too, so
    that its plot and its JSON number the blocks as the sheet does."""
    places = np.arange(len(design.indices))
    if design.blocks is None:
        return design, request.typed(design, rng.permutation(len(places)) if rng else places)
    numbers = design.blocks.reshape(len(places), -1) + request.earlier_blocks
    design = reordered(design, blocks.run_order(numbers.T, rng) if rng else places, numbers.T)
    rows = zip((numbers + 1).tolist(), request.typed(design, places), strict=True)
    return design, [[*map(str, own), *row] for own, row in rows]


def _check_plot(path: Path | None, request: Request) -> None:
    if path:
        writing.check_destination(path, "--plot", writing.PICTURE_KINDS, request.reader.paths)
        extra("matplotlib.figure", "--plot")


def _save_plot(path: Path | None, design: Design) -> None:
    if path:
        figure = extra("matplotlib.figure", "--plot").Figure(
            (16 if design.layout or len(design.scenarios or ()) > 1 else 12, 3.9), layout="constrained"
        )
        data = io.BytesIO()
        design.plot_overview(figure).savefig(data, format=path.suffix[1:].lower())
        writing.write_whole(path, data.getvalue())


def main() -> None:
    # A label in any script must not stop the summary on a terminal that cannot show it.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Arrow's own allocator keeps what it has freed, and reserves a gigabyte that counts toward ulimit.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    command(prog_name="phidesign")
