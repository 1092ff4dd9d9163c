"""From the flags that describe a problem to the arguments of `select` and `evaluate`."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.types import Integers
from .._candidates.bundling import in_order_met
from .._candidates.columns import modelled_columns, potential_columns
from .._factors.tables.bookkeeping import block_level
from .._factors.tables.roles import crossed_costs
from .._factors.tables.spelling import folded
from .._factors.tables.table import DECLARED, FILE_ROW, Table
from .._files.numerals import Uncalculated, parse
from .._files.reading import Reader
from .._files.sheet import Sheet
from .._input.reading import Keywords
from .._input.runs.failed_runs import failures
from .._input.runs.named_blocks import block_names
from .._input.runs.numbering import highest_number, run_column_in
from .._input.runs.sheet_columns import block_columns
from .._limits.budget_and_quota import Budget, Quota
from .._models.linear.polynomial import NAMES
from .._problem.units import Units
from .._results.design import Design
from .._results.run_sheet import as_typed
from . import blocks
from .coefficients import generalised
from .criterion import read_criterion
from .flags import Flags, constraint_flags
from .matrices import as_number, read_prior, read_target
from .units import UnitColumns


class Request:
    """A command line's problem, with its files read.

    `sheet` is the candidates as typed, `candidates` what they mean, and `keywords` the problem.
    """

    def __init__(self, reader: Reader, sheet: Sheet, flags: Flags, *, matching: bool = False) -> None:
        """Columns that are not modelled are needed only for `matching` runs to the candidates."""
        self._flags, self.reader, self.sheet = flags, reader, sheet
        model = flags.formula or flags.model.strip().lower()
        self._model = None if model == "none" else model
        # A formula may spell a column in another case than the file does.
        self._named = flags.in_formulas
        self._spelling = {name: self._spelt(name) for name in sheet.columns}
        columns = [blocks.columns_in(text, by_name=matching or bool(flags.units)) for text in flags.blocks]
        self.units = UnitColumns(
            reader, flags, [name for names in columns for name in names], self._spelling.values()
        )
        self._categorical = self._columns(flags.categorical, "--categorical", self.units.has)
        self._keep = self._columns(flags.keep, "--keep")
        self._budgeted: set[str] = set()
        # The highest number on a sheet in --existing.
        self.last_run = 0
        # The notes that could change a verdict.
        self.cautions: list[str] = []
        self._bundle = flags.bundle and sheet.find(flags.bundle, "--bundle")
        self._aside = {self._bundle} if self._bundle else set()
        bundle = self._spelling[self._bundle] if self._bundle else None
        constraints = [*map(self._budget, flags.budget), *map(self._quota, flags.quota)]
        self.constraint_flags = constraint_flags(vars(flags))
        columns = [list(map(self.units.spelt, names)) for names in columns]
        levels = blocks.read_blocks(flags.blocks, columns, flags.hard, flags.variance_ratio, self._hard)
        self.block_columns = block_columns(columns.count([]), self.columns)
        self.keywords: dict[str, Any] = {
            "criterion": read_criterion(flags.criterion),
            "center_points": flags.center_points,
            "pure_error": flags.pure_error,
            "definitive": flags.definitive,
            "replicates": self._replicates(),
            "prior": None if flags.prior is None else read_prior(reader, flags.prior),
            "target": read_target(reader, flags.target),
            "constraints": constraints,
            "on_singular": flags.on_singular,
            "blocks": levels or None,
            "model": generalised(self._model, flags.family, flags.link, ",".join(flags.coefficients), reader),
            "potential": flags.potential,
            "potential_size": flags.potential_size,
            "bundle": bundle,
            "threads": flags.threads,
            **self.units.keywords(),
        }
        self._kinds = self._modelled_kinds()
        self._larger = flags.larger
        needed = self._named.union(
            self._larger, *(level.hard for level in levels), [bundle] if bundle else []
        )
        if self._larger:
            modelled_columns([*self._spelling.values(), *self.units.names], flags.aliases, ())
        whole = sheet.array is not None and not self._categorical and not bundle
        self._carried = [
            name
            for name, spelling in self._spelling.items()
            if name not in self._kinds and (matching or whole or spelling in needed)
        ]
        self.keywords["keep"] = [self._spelling[name] for name in self._carried]
        self.candidates: Any = sheet.array if whole else self.frame(sheet)
        if flags.declared:
            self.candidates.attrs[DECLARED] = list(self._spelling.values())
        self.keywords["include"] = self._include(flags.include)
        self.keywords["existing"] = self._existing(flags.existing) if flags.existing else None
        self.keywords["over"] = self._with_units(self._sheet_at(flags.over)) if flags.over else None

    @property
    def columns(self) -> list[str]:
        """Those of any units, and then the candidates'."""
        return [*(self.units.sheet.columns if self.units.sheet else ()), *self.sheet.columns]

    @property
    def drawn(self) -> bool:
        """Whether it is for a graph or a kernel, which has no effects."""
        return bool(self._flags.edges or self._flags.kernel)

    @property
    def categories(self) -> list[str]:
        return [name for name, numeric in self._kinds.items() if not numeric]

    def indices(self, design: Design) -> list[int]:
        return [int(index) for index in design.indices]

    def typed(self, design: Design, order: Integers) -> list[list[str]]:
        """The rows of the runs as the candidates were typed, in this `order`."""
        import pandas as pd

        places = (np.concatenate(design.members) if design.members else design.indices)[order]
        rows = self.sheet.typed(np.maximum(places, 0))
        runs = pd.DataFrame(design.runs, columns=list(self._spelling.values()))
        for place in np.flatnonzero(places < 0):
            # A run in --include that is no candidate has only the columns that were read.
            rows[place] = as_typed(runs.iloc[order[[place]]])[1]
        return rows

    def read_runs(self, path: str) -> tuple[Any, Sheet]:
        """What the runs in a file mean, and the file as typed."""
        sheet = self._sheet_at(path)
        return self._as_runs(sheet), sheet

    def keywords_for(self, runs: Any) -> dict[str, Any]:
        """The keywords for one of several designs, whose blocks may differ in size."""
        if self.units.by_name or self._flags.covariance:
            return self.keywords
        units = Units.of(self.keywords["blocks"])
        reader = Keywords.among(self.keywords).block_reader(self.candidates)
        found = units and reader.arrange(runs, units, any_sizes=True)
        return self.keywords | ({"blocks": found[1].levels} if found else {})

    def _existing(self, paths: tuple[str, ...]) -> Any:
        """With blocks, a file that does not say which they are is one."""
        import pandas as pd

        tables = [self._with_results(self._sheet_at(path)) for path in paths]
        for path, table in zip(paths, tables, strict=True):
            if self.block_columns and not block_names(list(table.columns)):
                self.reader.notes.append(
                    f"{path} has no column {self.block_columns[0]!r}, so it is one block."
                )
        if len(tables) == 1 or self.block_columns:
            return tables[0] if len(tables) == 1 else tables
        # Files that name one block each are joined as any others are.
        single = [
            [
                name
                for name in block_names(list(table))
                if table[name].nunique() < 2 and not self.units.has(name)
            ]
            for table in tables
        ]
        return pd.concat([table.drop(columns=names) for table, names in zip(tables, single, strict=True)])

    def _sheet_at(self, path: str) -> Sheet:
        return replace(
            self.reader.read(path, None, [*self.sheet.columns, *self.units.names, *self.block_columns]),
            source=self.sheet,
        )

    def _with_units(self, sheet: Sheet) -> Any:
        frame = self.frame(sheet)
        for name, column in self.units.among(sheet).items():
            frame[name] = frame.get(name, column)
        return frame

    def _as_runs(self, sheet: Sheet) -> Any:
        """A sheet's runs, with the columns that name its blocks, and its rows' numbers in the file."""
        frame, listed = self._with_units(sheet), set(map(folded, [*self.sheet.columns, *self.units.names]))
        names = [name for name in block_names(list(sheet.columns)) if not sheet.blank(name)]
        # As in the library, a column of the candidates' counts only if they are the sheet itself.
        listed_names = [name for name in names if folded(name) not in map(folded, frame.columns)]
        names = [name for name in names if folded(name) not in listed]
        for name in names or listed_names * (len(sheet) == len(self.sheet)):
            # A Group is a whole plot only beside columns that are not passed on.
            frame[name if block_level(name) else "whole plot"] = sheet.labels(name, as_typed=False)
        numbers = run_column_in(sheet.columns, self.columns)
        if numbers and (self.units.by_name or self._flags.covariance):
            frame[numbers] = sheet.carried(numbers)
        return frame.set_axis(sheet.numbers).rename_axis(FILE_ROW)

    def _with_results(self, sheet: Sheet) -> Any:
        """The existing runs of one file, but for those that failed."""
        listed = {folded(name) for name in self.sheet.columns if not self.sheet.blank(name)}
        listed |= {
            folded(name)
            for name in self.units.names
            if not (self.units.sheet and self.units.sheet.blank(name))
        }
        taken = {name for name in sheet.columns if not name or folded(name) in listed}
        failed, note = failures(_cells(sheet), taken, self._bundle, self._model)
        if name := run_column_in(sheet.columns, self.columns):
            self.last_run = max(self.last_run, highest_number(_cells(sheet), name))
        self.cautions += [note] if note else []
        self.reader.notes += [note] if note else []
        return self._as_runs(sheet)[~failed]

    def _hard(self, text: str) -> list[str]:
        named = self._columns((text,), "--hard")
        return [spelling for name, spelling in self._spelling.items() if name in named]

    def frame(self, sheet: Sheet) -> Any:
        """Any sheet, with its columns read as the candidates' are."""
        import pandas as pd

        columns: dict[str, Any] = {}
        for name, spelling in self._spelling.items():
            if self._kinds.get(name):
                columns[spelling] = sheet.quantities(sheet.find(name, "the model"))
            elif name in self._kinds:
                as_typed = self._as_typed(name)
                labels = sheet.labels(sheet.find(name, "the model"), as_typed=as_typed)
                columns[spelling] = pd.Series(labels, dtype="category" if as_typed else object)
            elif name in self._larger & sheet.columns.keys() and sheet.is_numeric(name):
                columns[spelling] = sheet.quantities(name)
            elif name in self._carried and name in sheet.columns:
                columns[spelling] = (
                    sheet.labels(name, as_typed=True) if name == self._bundle else sheet.carried(name)
                )
        return pd.DataFrame(columns, index=range(len(sheet)), copy=False)

    def _as_typed(self, name: str) -> bool:
        """In JMP's column Pattern, a and A differ."""
        typed = getattr(self.sheet.columns[name], "categorical", False)
        return typed or name in self._categorical or folded(name) == "pattern"

    def _spelt(self, name: str) -> str:
        alike = sorted(
            other for other in self._named - set(self.sheet.columns) if folded(other) == folded(name)
        )
        return alike[0] if alike and name not in self._named else name

    def _columns(
        self, texts: tuple[str, ...], flag: str, elsewhere: Callable[[str], bool] = lambda _: False
    ) -> set[str]:
        parts = (
            part for text in texts for part in ([text] if text in self.sheet.columns else text.split(","))
        )
        return {self.sheet.find(part.strip(), flag) for part in parts if not elsewhere(part.strip())}

    def _modelled_kinds(self) -> dict[str, bool]:
        """Whether each modelled column is numeric."""
        sheet, model, larger = self.sheet, self._model, self._flags.potential_model
        idle = {
            name for name in sheet.columns if not name or name in sheet.index or sheet.blank(name)
        } - self._keep
        if (model in NAMES or larger in NAMES) and self._budgeted & self._aside:
            self._aside -= {
                *crossed_costs(
                    _cells(sheet), self._budgeted, self._keep | idle | self._aside, sorted(self._keep)
                )
            }
        aside = [self._spelling[name] for name in self._keep | idle | self._aside]
        others = [name for name in self.units.names if name not in self._spelling.values()]
        names, aside = [*self._spelling.values(), *others], [*aside, *others]
        own, further = modelled_columns(names, model, aside), potential_columns(names, model, larger, aside)
        spelt = {*own.columns, *further.columns}
        for name in sorted(self._keep):
            if self._spelling[name] in spelt:
                raise InputError(f"Column {name!r} is both in --keep and in the formula. Take it out of one.")
        if own.parsed is None or own.implied or further.implied:
            self.reader.notes += [
                f"Column {name!r} is {'the index' if name in sheet.index else 'empty'}, so it is not "
                "modelled."
                if name
                else "The first column has no name, so it is not modelled."
                for name in sorted(idle)
                if self._spelling[name] not in spelt
            ]
        self.reader.notes += [
            f"Column {name!r} has formulas that were never calculated, so they are empty in the run sheet."
            for name in sheet.columns
            if sheet.holds(name, Uncalculated)
        ]
        return {
            name: name not in self._categorical and sheet.is_numeric(name, codes_too=model is None)
            for name, spelling in self._spelling.items()
            if spelling in spelt
        }

    def _budget(self, text: str) -> Budget:
        column, _, limit = text.rpartition("=")
        if not column or (value := parse(limit.strip(), ".")) is None:
            raise InputError(f"--budget {text} must read COLUMN=LIMIT, as in --budget cost=500.")
        column = column.strip()
        per: Any = None
        if column not in self.sheet.columns and (found := re.fullmatch(r"(.+)/(row|bundle)", column)):
            column, per = found.groups()
        return Budget(self._costs(column, text), value, per)

    def _costs(self, column: str, text: str) -> Any:
        name = self.sheet.find(column, "--budget")
        self._set_aside(name)
        self._budgeted.add(name)
        if not (costs := self.sheet.quantities(name)).any():
            raise InputError(
                f"Every cost in column {name!r} is 0, so --budget {text} limits nothing. If they are "
                "formulas, recalculate the workbook and save it; otherwise leave the budget out."
            )
        return costs

    def _set_aside(self, name: str) -> None:
        """A file's column of costs or limits is no factor."""
        if not self._flags.declared:
            self._aside.add(name)

    def _quota(self, text: str) -> Quota:
        subject, _, limits = text.rpartition("=")
        found = re.fullmatch(r"(\d*)(:?)(\d*)", limits.strip())
        if not subject or not found or not (found[1] or found[3]):
            raise InputError(
                f"--quota {text} must read COLUMN=LEAST:MOST or COLUMN:GROUP=LEAST:MOST, as in --quota "
                "site=2:5."
            )
        column, _, group = (subject, "", "") if subject in self.sheet.columns else subject.partition(":")
        name = self.sheet.find(column.strip(), "--quota")
        if self._model is None:
            self._set_aside(name)
        key: Any = group.strip()
        if name not in self._categorical and self.sheet.is_numeric(name) and name not in self._keep:
            groups, key = self.sheet.quantities(name), as_number(key)
        else:
            groups = self.sheet.labels(name, as_typed=name in self._categorical)
        least, most = (int(part) if part else None for part in (found[1], found[3] if found[2] else found[1]))
        return Quota(
            self._groups(name, groups),
            *({key: limit} if group and limit is not None else limit for limit in (least, most)),
        )

    def _groups(self, name: str, values: Any) -> Any:
        return values

    def _replicates(self) -> Any:
        cap = self._flags.max_replicates
        if cap is None or (number := as_number(cap)) is not None:
            flags = self._flags
            implied = flags.declared or self.units.by_name or flags.pure_error > 0 or flags.definitive
            return flags.replicates or implied if cap is None else number
        name = self.sheet.find(cap, "--max-replicates")
        self._set_aside(name)
        return self.sheet.quantities(name)

    def _include(self, texts: tuple[str, ...]) -> Any:
        """Bundles go by their labels, so that no number is mistaken for one."""
        if files := [text for text in texts if names_a_file(text)]:
            if len(texts) > 1:
                raise InputError(
                    f"--include {files[0]} is a file of runs. Put all the runs in that one file."
                )
            return self._with_units(self._sheet_at(files[0]))
        if not (self._bundle and texts):
            return [index for text in texts for index in self._included(text, np.arange(len(self.sheet)))]
        import pandas as pd

        labels, owners = in_order_met(
            self.candidates[self.keywords["bundle"]], len(self.sheet), "The rows of --bundle"
        )
        places = [index for text in texts for index in self._included(text, owners)]
        chosen = [labels[place] for place in checks.indices(places, len(labels), "--include")]
        if not all("=" in text for text in texts):
            self.reader.notes.append(
                f"--include counts the bundles from 0, and so takes {checks.some_of(chosen)}."
            )
        return pd.Index(chosen)

    def _included(self, text: str, owners: Integers) -> list[int]:
        """`owners` has each row's candidate."""
        column, named, values = text.rpartition("=")
        parts = [part.strip() for part in values.split(",")]
        if not named:
            if not all(part.isascii() and part.isdigit() and len(part) < 18 for part in parts):
                raise InputError(
                    f"--include {text} must be indices from 0, as in 0,4,7; COLUMN=VALUE, as in id=007; or a "
                    "file of runs."
                )
            return list(map(int, parts))
        name = self.sheet.find(column.strip(), "--include")
        places = [np.unique(owners[self.sheet.rows_with(name, part)]) for part in parts]
        for part, found in zip(parts, places, strict=True):
            if len(found) != 1:
                raise InputError(
                    f"--include {text}: {len(found)} candidates have {part!r} there, and it must name just "
                    "one."
                )
        return [int(found[0]) for found in places]


def names_a_file(text: str) -> bool:
    """Whether an --include names a file, and not rows of the candidates."""
    return "." in text and ("=" not in text or Path(text).is_file())


def _cells(sheet: Sheet) -> Table:
    """Every column, with no checks."""
    import pandas as pd

    columns = {name: sheet.carried(name) for name in sheet.columns}
    return Table(pd.DataFrame(columns, pd.Index(sheet.numbers, name=FILE_ROW), copy=False), sheet.name)
