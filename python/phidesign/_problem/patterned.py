"""A pattern, beside the units and the runs that are already settled."""

from dataclasses import dataclass

import numpy as np

from .._base.cached import cached_property
from .._base.errors import InputError, arg
from .._base.types import Floats, Integers
from .pattern import Mirroring, Pattern, treatments_of
from .specification import Specification


@dataclass(frozen=True)
class Patterned:
    """Checks whole designs of this `spec`, by their settings."""

    spec: Specification
    pattern: Pattern

    @classmethod
    def of(cls, spec: Specification) -> "Patterned | None":
        """None if any design that has the included runs keeps to it."""
        found = cls(spec, spec.pattern) if spec.pattern else None
        return (
            found
            if found and (found.pattern.pure_error or found.pattern.mirroring or len(found.spread))
            else None
        )

    @property
    def paired(self) -> bool:
        return self.pattern.mirroring >= Mirroring.PAIRED

    @cached_property
    def included(self) -> Floats:
        spec = self.spec
        return np.vstack(
            [spec.candidates.settings(spec.included), *([spec.extra.settings] if spec.extra else [])]
        )

    @cached_property
    def spread(self) -> Integers:
        """The groupings over which the centre runs are spread. A plot that had one would be all at the centre
        of its hard factors, so there they are left to the search."""
        strata = self.spec.strata
        if not strata or strata.split or not len(self.pattern.centres):
            return np.zeros((0, 0), dtype=np.int64)
        units = strata.units
        return units.blocks[[level for level in units.stated if len(units.levels[level].sizes) > 1]]

    @cached_property
    def effects(self) -> Floats:
        """An orthonormal basis of the blocks and covariates of a fit, with a row for each existing run and
        each unit. It is empty if there are none."""
        units = self.spec.all_units
        if not (units and units.fitted and self.pattern.pure_error):
            return np.zeros((0, 0))
        columns = [np.eye(blocks.max() + 1)[blocks] for blocks in units.blocks[units.fitted]]
        covariates = units.covariate_basis()
        left, values, _ = np.linalg.svd(
            np.hstack(columns + ([] if covariates is None else [covariates])), False
        )
        return np.asarray(left[:, values > 1e-9 * values[0]])

    def pure_error(self, settings: Floats) -> int:
        """The differences between repeats, less as many as the effects take up."""
        firsts, treatments = treatments_of(np.vstack([self.spec.earlier, settings]))
        repeats = len(treatments) - len(firsts)
        if not self.effects.size:
            return repeats
        return repeats - int(np.linalg.matrix_rank(self.effects - self.effects[firsts[treatments]], 1e-7))

    def breach(self, settings: Floats) -> str | None:
        """What these runs do that they may not. The included ones are among them."""
        pattern = self.pattern
        if pattern.pure_error and (found := self.pure_error(settings)) < pattern.pure_error:
            asked = f"{arg('pure_error')} needs {pattern.pure_error}"
            return f"give {found} degrees of freedom for pure error, but {asked}"
        if pattern.definitive and (fault := pattern.not_definitive(_without(settings, self.included))):
            return f"{fault}, so they are no definitive screening design"
        for blocks in self.spread:
            off = np.abs(settings - pattern.centres[0]) > 1e-6 * np.ptp(pattern.ends, axis=0)
            counts = np.bincount(blocks, ~off[:, pattern.numeric].any(axis=1))
            share = len(pattern.centres) // len(counts)
            if counts.min() < share or np.minimum(counts, share + 1).sum() < len(pattern.centres):
                return f"do not have those in {arg('center_points')} spread evenly over the blocks"
        return None

    def in_words(self) -> str:
        """What a design must have."""
        pattern = self.pattern
        parts = [f"{pattern.pure_error} degrees of freedom for pure error"] * bool(pattern.pure_error)
        parts += ["the mirror pairs of a definitive screening design"] * pattern.definitive
        return " and ".join(parts + ["centre runs in even shares of the blocks"] * bool(len(self.spread)))


def _without(settings: Floats, others: Floats) -> Floats:
    """Less the nearest run to each of the others."""
    for other in others[: len(settings)]:
        settings = np.delete(settings, np.abs(settings - other).sum(axis=1).argmin(), axis=0)
    return settings


def require_room_for_pattern(spec: Specification, k: int | None, needed: int | None) -> None:
    """`k` counts every run, and the model `needed` so many different ones beside those that are settled, if
    that is known yet."""
    if (pattern := spec.pattern) is None:
        return
    patterned, count = Patterned(spec, pattern), len(pattern.centres)
    settled = len(patterned.included)
    if pattern.definitive:
        factors = int(np.count_nonzero(np.ptp(pattern.ends, axis=0)))
        least = 2 * factors + max(count, 1) + settled
        if k is None or k < least:
            others = f", beside {settled} for {arg('include')} and its mirror images" * bool(settled)
            raise InputError(
                f"A definitive screening design has a pair of runs for each of its {factors} factors, and "
                f"{max(count, 1)} at the centre{others}. Give a {arg('k')} of {least} or more"
                f"{', since a budget alone cannot set its size' * (k is None)}."
            )
        return
    if count and k is not None and k <= settled:
        raise InputError(
            f"{arg('center_points')} = {count} leaves none of the {k} runs for the model. They count toward "
            f"{arg('k')}, so add them to it; or use fewer."
        )
    if k is None or needed is None:
        return
    if count and k < (least := settled + max(needed, 1)):
        raise InputError(
            f"{arg('center_points')} = {count} leaves too few of the {k} runs for the model. The smallest "
            f"{arg('k')} that could work is {least}; or use fewer."
        )
    known = np.vstack([spec.earlier, patterned.included])
    repeats = len(known) - len(treatments_of(known)[0])
    least = settled + max(needed, not len(known)) + pattern.pure_error - repeats
    if pattern.pure_error and k < least:
        raise InputError(
            f"{k} runs cannot estimate the model and leave {pattern.pure_error} degrees of freedom for pure "
            f"error. The smallest {arg('k')} that could work is {least}; or lower {arg('pure_error')}."
        )
    unrepeatable = pattern.pure_error > repeats and spec.rules.caps.max() < 2 and not len(spec.earlier)
    if unrepeatable and not _has_twins(spec):
        raise InputError(
            f"Pure error comes from repeated runs, and {arg('replicates')} allows none. Leave that out, or "
            f"{arg('pure_error')}."
        )


def _has_twins(spec: Specification) -> bool:
    """Whether two candidates have the same settings."""
    settings = spec.candidates.settings(np.arange(spec.candidates.pool.size))
    return len(treatments_of(settings)[0]) < len(settings)
