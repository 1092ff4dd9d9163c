"""The flags that say what to make of a result, and the files that they write."""

import re
import secrets
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click
import numpy as np

from .._analysis import power
from .._base.errors import InputError
from .._base.extras import extra
from .._base.types import Integers
from .._display import canvas
from .._files import writing
from .._files.destination import DRAWN_BY, PAGE_KINDS, PICTURE_KINDS, SHEET_KINDS, Destination
from .._files.numerals import Stored
from .._files.sheet import Sheet
from .._input.runs.sheet_columns import run_column
from .._results import aliases, maps, run_sheet, summaries
from .._results import report as page
from .._results.design import Design
from .._results.summaries import Findings, Questions
from .messages import printable
from .report import WIDTH, plain
from .request import Request


class Recorded(click.Command):
    """A command that keeps the words it was given, so that a sheet can say how it was made."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["words"] = ["phidesign", self.name or "", *args]
        return super().parse_args(ctx, args)


@dataclass(frozen=True)
class Outputs:
    """What to make of a result. `command` is the whole line, with the `seed` if one had to be drawn."""

    command: str
    as_json: bool
    plot: Path | None
    effect: float | None
    alpha: float | None
    force: bool = False
    power: bool = False
    aliases: str | None = None
    report: Path | None = None
    output: Path | None = None
    numbered: bool = False
    response: tuple[str, ...] = ()
    in_order: bool = False
    seed: int | None = None

    @classmethod
    def among(cls, flags: dict[str, Any]) -> "Outputs":
        """Takes its fields out of `flags`, but for --aliases, which says which columns to read too."""
        given = {field.name: flags.pop(field.name) for field in fields(cls) if field.name in flags}
        flags["aliases"], words = given.get("aliases"), click.get_current_context().meta["words"]
        if given.get("seed", 0) is None:
            given["seed"] = secrets.randbelow(10**6)
            words = [*words[:2], "--seed", str(given["seed"]), *words[2:]]
        return cls(shlex.join(words), **given)

    @property
    def questions(self) -> Questions:
        given = {name: value for name in ("effect", "alpha") if (value := getattr(self, name)) is not None}
        return Questions(**given, larger=self.aliases, asked=bool(given or self.power or self.report))

    def check(self, request: Request, *, printed: bool = True) -> None:
        """Before the search, so that its work is not lost. A sheet that is not `printed` needs a file."""
        for flag in ("-o", "--plot", "--report"):
            self._file(flag, request.reader.paths)
        if self.plot:
            extra("matplotlib.figure", "--plot")
        shaped = self.numbered or self.response or (self.in_order and not printed)
        if shaped and not (self.output or self.report or (printed and not self.as_json)):
            flag = "--response" if self.response else "--numbered" if self.numbered else "--sorted"
            raise InputError(f"{flag} is for the run sheet, and none is written here. Add -o FILE.")
        if request.drawn and (self.power or (self.effect, self.alpha) != (None, None)):
            raise InputError(
                "Edges and sites have no effects to test. Leave out --power, --effect and --alpha."
            )
        power.checked(self.questions.effect, self.questions.alpha)
        self._responses(request)

    def _file(self, flag: str, inputs: Sequence[Path] = ()) -> Destination | None:
        path, kinds = {
            "-o": (self.output, SHEET_KINDS),
            "--plot": (self.plot, PICTURE_KINDS),
            "--report": (self.report, PAGE_KINDS),
        }[flag]
        return Destination.checked(path, flag, kinds, self.force, inputs) if path else None

    def _responses(self, request: Request) -> list[str]:
        """A comma parts two names, unless a space follows it or it is in brackets."""
        names = [name for text in self.response for name in re.split(r",(?!\s)(?![^(\[]*[)\]])", text)]
        sheets = [request.sheet, *filter(None, [request.units.sheet])]
        taken = [run_column(request.columns), *request.block_columns, *request.columns]
        empty = {name for sheet in sheets for name in sheet.columns if names and sheet.blank(name)}
        return run_sheet.new_responses(names, taken, empty.__contains__, "--response")

    def findings(self, design: Design) -> Findings:
        found = Findings.of(design, self.questions)
        if self.power and not found.tests:
            raise InputError(found.lacking or power.NO_EFFECTS)
        return found

    def order(self, design: Design) -> Integers:
        """The order of the runs on the sheet."""
        return np.arange(len(design.indices)) if self.in_order else run_sheet.shuffled(design, self.seed or 0)

    def _as_run(self, design: Design, request: Request, *, numbered: bool) -> list[list[str]]:
        places, numbers = run_sheet.arranged(design, self.order(design), request.last_run or design._last_run)
        columns = numbers if numbered else numbers[1:]
        first = [run_column(request.columns)] * numbered + request.block_columns
        last = self._responses(request)
        typed = request.typed(design, places)
        if request.units.sheet:
            heights = run_sheet.heights(design)[self.order(design)]
            units = request.units.typed(np.arange(len(heights)).repeat(heights), request.sheet)
            typed = list(map(list.__add__, units, typed))
        rows = zip(typed, *columns, strict=True)
        body = ([*map(Stored.of, cells), *row, *[""] * len(last)] for row, *cells in rows)
        return [[*first, *request.columns, *last], *body]

    def write_sheet(self, design: Design, request: Request) -> bytes:
        """Gives the sheet, whether or not it goes to a file."""
        numbered = self.numbered or bool(self.response)
        table = self._as_run(design, request, numbered=numbered)
        about = run_sheet.about(design, self.seed, self.command) if numbered else None
        file = self._file("-o")
        sheet = writing.render(
            table, file.kind if file else None, request.sheet, about, maps.mapped(design, table)
        )
        if file:
            file.write(sheet)
        return sheet

    def write_report(
        self, design: Design, request: Request, found: Findings, given: Sheet | None = None
    ) -> None:
        """Runs that were `given` are shown as their file has them."""
        if not (file := self._file("--report")):
            return
        about = run_sheet.about(design, self.seed, self.command)
        shuffled = given is None and not self.in_order
        if given is None:
            table = self._as_run(design, request, numbered=True)
        else:
            table = [list(given.columns), *given.typed(np.arange(len(given)))]
        file.write(
            page.rendered(
                design, table, self.questions, found, about, shuffled=shuffled, cautions=request.cautions
            ),
        )

    def save_plot(self, draw: Callable[[Any], object]) -> None:
        if file := self._file("--plot"):
            file.write(canvas.rendered(draw, file.kind[1:], "--plot", DRAWN_BY))

    def tables(self, design: Design, found: Findings, *, with_power: bool = True) -> list[str]:
        """The tables of power and aliases that flags asked for."""
        tables = []
        if self.power and with_power:
            tables.append("\n".join(summaries.power_lines(found.tests, self.questions.alpha)))
        if self.aliases:
            matrix = aliases.table(design, self.aliases, found.omitted)
            tables += [
                " ".join(matrix.attrs["words"])
                if matrix.empty
                else "Alias matrix:\n" + matrix.T.to_string(float_format="{:.3g}".format, line_width=WIDTH)
            ]
        return list(map(printable, tables))

    def answers(self, design: Design, found: Findings) -> dict[str, object]:
        """The degrees of freedom, and the tables that flags asked for, as JSON has them."""
        answers: dict[str, object] = {}
        if found.degrees:
            answers |= {"pure_error_df": design.pure_error_df, "lack_of_fit_df": design.lack_of_fit_df}
        if self.power or (self.effect, self.alpha) != (None, None):
            answers["power"] = plain(power.table_of(found.tests, self.questions.alpha))
        if self.aliases:
            answers |= {
                "aliases": plain(aliases.table(design, self.aliases, found.omitted)),
                "confounding": list(found.confounding),
            }
        return answers
