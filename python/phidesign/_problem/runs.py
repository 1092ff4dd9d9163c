"""A whole design, whether the search found it or the caller gave it."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .._base.kinds import is_frame
from .._base.types import Floats, Integers
from .._factors.tables.joining import in_kind_of, side_by_side
from .._factors.tables.table import column_labels, take_rows
from .specification import Specification


class Runs(NamedTuple):
    """A whole design: places among the candidates or -1, settings, model rows, and the caller's rows.

    Bundles have settings for each of their rows, `labels`, and those rows' places as `members`. Runs that
    were given as a run `sheet` have the names of its own columns. `given` has each row's place in the
    caller's table, if that has another order.
    """

    indices: Integers
    settings: Floats
    rows: Floats
    original: Any
    labels: tuple[Hashable, ...] | None = None
    members: tuple[Integers, ...] | None = None
    sheet: tuple[str, ...] = ()
    given: Integers | None = None

    @property
    def stray_rows(self) -> Integers:
        """The rows of `settings` that belong to no candidate."""
        return np.flatnonzero((self.indices if self.members is None else np.concatenate(self.members)) < 0)

    @classmethod
    def at(cls, spec: Specification, indices: Integers) -> "Runs":
        candidates, bundles, rows = spec.candidates, spec.bundles, spec.rows(indices)
        if bundles is None:
            return cls(indices, candidates.settings(indices), rows, candidates.take(indices))
        members = tuple(map(bundles.members, indices.tolist()))
        places = np.concatenate([indices[:0], *members])
        labels = tuple(bundles.labels[bundle] for bundle in indices)
        original = bundles.shaped(candidates.take(places), members)
        return cls(indices, candidates.settings(places), rows, original, labels, members)

    @classmethod
    def in_space(cls, spec: Specification, points: Floats) -> "Runs":
        assert spec.space is not None
        settings, frame = spec.space.settings_at(points), spec.space.region.frame(points)
        return cls(np.full(len(points), -1), settings, spec.rows_at(points), frame)

    def after(self, spec: Specification) -> "Runs":
        """With the included runs that are no candidates before them."""
        if (extra := spec.extra) is None:
            return self
        indices, settings = np.full(len(extra.settings), -1), np.vstack([extra.settings, self.settings])
        rows = np.concatenate([spec.code(extra.settings) if spec.strata else extra.rows, self.rows])
        return Runs(np.concatenate([indices, self.indices]), settings, rows, extra.before(self.original))

    def in_order(self, spec: Specification, order: Integers) -> "Runs":
        if spec.bundles:
            return Runs.at(spec, self.indices[order])
        original = take_rows(self.original, order)
        return Runs(self.indices[order], self.settings[order], self.rows[order], original)

    def on_units(self, spec: Specification, *, searched: bool) -> "Runs":
        """As the caller is told them: as the candidates that were given, with the units' columns first."""
        if (places := spec.places) is None or not places.table.shape[1]:
            return self
        runs, table = self, places.table
        if pairs := places.pairs:
            indices, labels = pairs.candidates(self.indices), pairs.labels
            runs = runs._replace(
                indices=indices,
                labels=labels and tuple(labels[index] for index in indices),
                members=self.members
                and tuple(np.where(rows < 0, rows, rows % pairs.rows) for rows in self.members),
            )
        if not searched and {*map(str, table.columns)} <= {
            *map(str, column_labels(self.original) if is_frame(self.original) else ())
        }:
            return runs
        if self.members:
            table = table.iloc[np.arange(len(table)).repeat(list(map(len, self.members)))]
        separate = self.members and not is_frame(self.original) and np.ndim(self.original[0]) == 2
        joined = side_by_side(table, np.vstack(self.original) if separate else self.original)
        return runs._replace(original=in_kind_of(places.like, joined))
