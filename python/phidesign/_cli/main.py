"""The commands."""

import io
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from .. import __version__
from .._analysis.tuning import USUAL_POWER
from .._api.compare import compare
from .._api.evaluate import evaluate
from .._api.select import select
from .._api.sweep import sweep
from .._base import checks
from .._base.checks import thread_count
from .._base.errors import InputError, InputTypeError, PhiDesignWarning
from .._base.extras import MissingExtraError
from .._files.numerals import is_number
from .._files.reading import Reader
from .._results.design import Design
from .._results.summaries import Findings
from . import messages, options, report
from .edge_request import EdgeRequest
from .factors import Factors
from .flags import Flags
from .kernel_request import KernelRequest
from .outputs import Outputs, Recorded
from .request import Request
from .space_request import SpaceRequest, wants_a_space

MOST_SIZES = 1000


class BadInput(click.ClickException):
    """A refusal, as the command line shows it."""

    exit_code = 2


@contextmanager
def explained(path: str | None, flags: Flags, *, matching: bool = False) -> Iterator[Request]:
    """Gives the request. Bad input becomes one message, and a warning one line, as soon as it is raised."""
    sheet, context = None, click.get_current_context()

    def show(message: Warning | str, *_: Any) -> None:
        # Click's context is one thread's, and a warning may come from another.
        with context.scope(cleanup=False):
            click.echo(f"Warning: {messages.as_line(message)}", err=True)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", PhiDesignWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            reader = Reader(flags.encoding, flags.decimal, flags.hidden, thread_count(flags.threads))
            if (factors := _factors(path, flags)) and wants_a_space(factors, flags):
                yield SpaceRequest(reader, factors, flags, matching=matching)
            elif flags.edges:
                yield EdgeRequest(reader, path or "", flags, matching=matching)
            elif flags.kernel:
                yield KernelRequest(
                    reader, reader.read(path or "", flags.header_row, flags.named_columns()), flags
                )
            else:
                sheet = (
                    factors.grid()
                    if factors
                    else reader.read(path or "", flags.header_row, flags.named_columns())
                )
                yield Request(reader, sheet, flags, matching=matching)
    except (InputError, InputTypeError, MissingExtraError) as error:
        cured = messages.with_levels_cure(error, sheet) if path and sheet else error
        raise BadInput(messages.as_line(cured)) from error
    except BrokenPipeError:
        raise
    except OSError as error:
        message = f"{error.filename or 'A file'}: {error.strerror}. Check the name and its folder."
        raise BadInput(messages.printable(message)) from error
    except MemoryError as error:
        raise BadInput("Memory ran out. Use fewer candidates or a smaller model.") from error


def _factors(path: str | None, flags: Flags) -> Factors | None:
    if path and is_number(path) and not os.path.exists(path):
        raise InputError(
            f"There is no file {path}. If that was meant for --power, only sweep takes a number there; here, "
            "give --power alone."
        )
    if not path and (flags.edges or flags.kernel):
        raise InputError(
            f"Give the candidates as a file, with a row for each {'edge' if flags.edges else 'site'}."
        )
    if bool(path) == flags.declared:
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


@command.command("select", cls=Recorded)
@click.argument("candidates", required=False)
@click.option(
    "-k",
    type=int,
    metavar="N",
    help="The number of runs. With --budget, --units or --blocks it may be left out.",
)
@options.PROBLEM
@options.SEARCH
@options.SHEET
@options.POWER
@options.RESULT
@options.ONE_DESIGN
def select_command(candidates: str | None, **flags: Any) -> None:
    """Choose runs from CANDIDATES (CSV, TSV, xlsx, xls, ods, Parquet or npy) or from factors, and print a run
    sheet.

    \b
    Examples:
      phidesign select candidates.xlsx -k 18 --model quadratic --keep id -o plan.csv
      phidesign select --factor temp=150:200 --factor time=10:40 --where "temp + time <= 220" -k 12 \\
        --model quadratic
      phidesign select --factor a=0:1 --factor b=0:1 --factor c=0:1 --factor d=0:1 -k 9 \\
        --model linear --definitive
      phidesign select sites.csv --model linear --budget cost=500 --quota region=2: --criterion I
      phidesign select --factor x=-1:1:5 --factor y=-1:1:5 -k 4 --model quadratic --existing first.csv
      phidesign select --factor temp=150:200 --factor time=10:40 --model quadratic --blocks 7x4 --hard temp
      phidesign select --factor temp=150:200 --factor time=10:40 --model quadratic --units plate.csv \\
        --blocks row --blocks column
      phidesign select --factor dose=0:10/0.1 -k 20 --model dose --family binomial --coefficients -3,0.5:1.5
      phidesign select --factor temp=150:200:3 --factor catalyst=A,B -k 12 --model linear --replicates \\
        --response yield -o sheet.xlsx --report report.html
      phidesign select closures.csv --edges --fixed odometry.csv -k 8 --criterion E --plot graph.png
      phidesign select stations.csv --kernel exponential=25 --noise 0.1 -k 6 --criterion MI
    """
    search = {name: flags.pop(name) for name in options.SEARCH_NAMES}
    outputs = Outputs.among(flags)
    with explained(candidates, Flags.of(flags)) as request:
        outputs.check(request)
        design = select(request.candidates, **request.keywords, **search, rng=outputs.seed)
        sheet = outputs.write_sheet(design, request)
        found = outputs.findings(design)
        if outputs.as_json:
            answers = outputs.answers(design, found)
            click.echo(report.as_json(design, request, outputs.seed, answers, outputs.order(design)))
        elif not outputs.output:
            click.echo(sheet, nl=False)
        outputs.save_plot(design.plot_overview)
        _sum_up(design, request, outputs, found)


def _sum_up(design: Design, request: Request, outputs: Outputs, found: Findings) -> None:
    """Writes any report on a design that was chosen, and its summary."""
    outputs.write_report(design, request, found)
    for text in (report.summary(design, request, outputs.seed, found), *outputs.tables(design, found)):
        click.echo(text, err=True)


@command.command("evaluate", cls=Recorded)
@click.argument("runs")
@options.CANDIDATES
@click.option("-k", type=int, metavar="N", help="With a --budget, compare only with designs of this size.")
@options.PROBLEM
@options.SEARCH
@options.POWER
@options.RESULT
@options.ONE_DESIGN
def evaluate_command(runs: str, candidates: str | None, **flags: Any) -> None:
    """Grade the design in RUNS against the best that the candidates allow.

    \b
    Example:
      phidesign evaluate runs.csv --candidates candidates.xlsx --model quadratic --keep id
    """
    search = {name: flags.pop(name) for name in options.SEARCH_NAMES}
    outputs = Outputs.among(flags)
    with explained(candidates, Flags.of(flags), matching=True) as request:
        given, typed = request.read_runs(runs)
        outputs.check(request)
        design = evaluate(request.candidates, given, **request.keywords, **search)
        found, as_json = outputs.findings(design), outputs.as_json
        outputs.save_plot(design.plot_overview)
        outputs.write_report(design, request, found, typed)
        click.echo(report.summary(design, request, None, found, with_caveat=as_json), err=as_json)
        if as_json:
            click.echo(report.as_json(design, request, None, outputs.answers(design, found)))
            return
        click.echo(report.diagnostics(design, outputs.questions, found))
        for table in outputs.tables(design, found, with_power=False):
            click.echo(table)


@command.command("sweep", cls=Recorded)
@click.argument("candidates", required=False)
@options.for_keyword(
    "-k",
    "sizes",
    keyword="ks",
    required=True,
    metavar="SIZES",
    help="The numbers of runs to try: 8:24 for each of those, 8:24/4 in steps of 4, or 8,12,20.",
)
@click.option(
    "--power",
    "wanted",
    type=float,
    default=USUAL_POWER,
    metavar="SHARE",
    help="The power that every effect should have. The default is 0.8.",
)
@options.PROBLEM
@options.EFFORT
@options.SHEET
@options.RESULT
@options.ONE_DESIGN
def sweep_command(candidates: str | None, sizes: str, wanted: float, effort: float, **flags: Any) -> None:
    """Find the fewest runs that give every effect enough power. A sheet or a report is for that size.

    The blocks in --blocks are repeated to make up each size. Of --units, it takes the first so many.

    \b
    Example:
      phidesign sweep --factor temp=150:200 --factor catalyst=A,B,C --model linear -k 8:24/2 --power 0.8
    """
    outputs = Outputs.among(flags)
    with explained(candidates, Flags.of(flags)) as request:
        wanted = checks.positive(wanted, "--power", below=1)
        outputs.check(request, printed=False)
        if request.drawn and (outputs.output or outputs.report or wanted != USUAL_POWER):
            raise InputError(
                "Edges and sites have no power to pick a size by, so sweep only shows their values. Leave "
                "out --power, -o and --report, and call select for the size that you want."
            )
        designs = sweep(
            request.candidates, _sizes(sizes), **request.keywords, effort=effort, rng=outputs.seed
        )
        if designs.designs[0]._drawn:
            outputs.save_plot(lambda figure: designs.plot(figure.add_subplot()))
            click.echo(report.sweep_of_values(designs, as_json=outputs.as_json))
            return
        effect, alpha = outputs.questions[:2]
        design = designs.smallest(power=wanted, effect=effect, alpha=alpha)
        answer = report.fewest_runs(designs, design, wanted, outputs.questions)
        outputs.save_plot(lambda figure: designs.plot_power(figure.add_subplot(), effect=effect, alpha=alpha))
        if design is None and (outputs.output or outputs.report):
            raise InputError(f"{answer} So no sheet or report was written.")
        if design is not None:
            outputs.write_sheet(design, request)
            _sum_up(design, request, outputs, outputs.findings(design))
        if outputs.as_json:
            click.echo(report.sweep_as_json(designs, design, answer, outputs.questions))
        else:
            click.echo(report.sweep_as_text(designs, answer, outputs.questions))


def _sizes(text: str) -> list[int]:
    sizes: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"(\d{1,9})(?::(\d{1,9})(?:/([1-9]\d{0,8}))?)?", part.strip(), re.ASCII)
        stretch = range(int(found[1]), int(found[2] or found[1]) + 1, int(found[3] or 1)) if found else ()
        if not 0 < len(stretch) <= MOST_SIZES - len(sizes):
            raise InputError(
                f"-k {text} must give up to {MOST_SIZES:,} numbers of runs: 8:24 for each of those, 8:24/4 "
                "in steps of 4, or 8,12,20."
            )
        sizes += stretch
    return sizes


@command.command("compare", cls=Recorded)
@click.argument("runs", nargs=-1, required=True)
@options.CANDIDATES
@options.PROBLEM
@options.RESULT
def compare_command(runs: tuple[str, ...], candidates: str | None, **flags: Any) -> None:
    """Set the designs in two or more files of RUNS side by side: efficiency, prediction variance and power.

    \b
    Example:
      phidesign compare runs.csv other.csv --candidates candidates.xlsx --model linear --keep id
    """
    outputs = Outputs.among(flags)
    with explained(candidates, Flags.of(flags), matching=True) as request:
        if not 1 < len(runs) == len(set(runs)):
            raise InputError("compare needs two or more different files of runs, as in compare a.csv b.csv.")
        given = [request.read_runs(path)[0] for path in runs]
        outputs.check(request)
        designs = [_graded(request, path, table) for path, table in zip(runs, given, strict=True)]
        effect, alpha = outputs.questions[:2]
        comparison = compare(*designs, names=runs, effect=effect, alpha=alpha)
        outputs.save_plot(comparison.plot)
        for line in report.remarks(request, dict(zip(runs, designs, strict=True))):
            click.echo(line, err=True)
        click.echo(
            report.comparison_as_json(comparison) if outputs.as_json else messages.printable(str(comparison))
        )


def _graded(request: Request, path: str, runs: Any) -> Design:
    try:
        return evaluate(request.candidates, runs, **request.keywords_for(runs))
    except InputError as error:
        raise InputError(f"In grading {path}: {error}") from error


def main() -> None:
    # A label in any script must not stop the summary on a terminal that cannot show it.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Arrow's own allocator keeps what it has freed, and reserves a gigabyte that counts toward ulimit.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    command(prog_name="phidesign")
