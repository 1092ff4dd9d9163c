"""A whole design, whether the search found it or the caller gave it."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats, Integers
from .._candidates.space import SpaceCandidates
from .extra import Extra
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
        candidates, bundles, rows = spec.candidates, spec.bundles, spec.pool.rows(indices)
        if bundles is None:
            return cls(indices, candidates.settings(indices), rows, candidates.take(indices))
        members = tuple(map(bundles.members, indices.tolist()))
        places, labels = (
            np.concatenate([indices[:0], *members]),
            tuple(bundles.labels[own] for own in indices),
        )
        original = bundles.shaped(candidates.take(places), members)
        return cls(indices, candidates.settings(places), rows, original, labels, members)

    def after(self, extra: Extra | None) -> "Runs":
        if extra is None:
            return self
        indices, settings = np.full(len(extra.settings), -1), np.vstack([extra.settings, self.settings])
        rows = np.concatenate([extra.rows, self.rows])
        return Runs(np.concatenate([indices, self.indices]), settings, rows, extra.before(self.original))

    @classmethod
    def in_space(cls, space: SpaceCandidates, points: Floats) -> "Runs":
        return cls(
            np.full(len(points), -1),
            space.settings_at(points),
            space.rows_at(points),
            space.region.frame(points),
        )
