"""The models "linear", "interactions" and "quadratic", coded so that units and labels change nothing."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, combinations, pairwise, product

import numpy as np

from ..._base.machine import figure, require_memory
from ..._base.types import Floats
from ..._factors.tables.factors import Factor
from .. import tuning
from .product_basis import ProductBasis, Univariates, either, helmert, times
from .terms import Part, Term

NAMES = ("linear", "interactions", "quadratic")


class Polynomial:
    """A named model. It codes any settings as the candidates' are coded. An effect is the factors that it
    multiplies, and has a range of the columns.

    A factor that never varies, unless it is `idle`, is coded as 1 if it should be reported as dependent, and
    otherwise as 0. The `unread` factors are there for another model, and have no terms in this one.
    """

    def __init__(
        self,
        kind: str,
        factors: Sequence[Factor],
        settings: Floats,
        mixtures: list[list[int]],
        idle: list[int],
        unread: Sequence[int] = (),
        *,
        report_constants: bool,
    ) -> None:
        self._factors, self._idle = factors, [place for place in idle if place not in unread]
        mixtures = [members for members in mixtures if not {*members} & {*unread}]
        # By name, so that the order of the columns changes no value.
        self._mixtures = sorted(mixtures, key=lambda members: min(factors[place].name for place in members))
        self.components = self._mixtures[0] if mixtures else []
        low, high = settings.min(axis=0), settings.max(axis=0)
        constant = low == high
        self._scales = np.where(constant, np.where(low == 0, 1, np.abs(low)), high / 2 - low / 2)
        self._centres = np.where(constant, low - report_constants * self._scales, low / 2 + high / 2)
        for members in mixtures:
            self._centres[members], self._scales[members] = 0, np.median(settings[:, members].sum(axis=1))
        self._contrasts = [
            None if factor.levels is None else helmert(len(factor.levels)) for factor in factors
        ]
        modelled = [place for place in range(len(factors)) if place not in idle and place not in unread]
        shares = {place for members in mixtures for place in members}
        curved = [
            place
            for place in modelled
            if kind == "quadratic"
            and factors[place].levels is None
            and place not in shares
            and not constant[place]
            if (np.abs(self._coded(settings, place)) < 1 - 1e-9).any()
        ]
        later = {max(members, key=lambda p: factors[p].name): members for members in self._mixtures[1:]}
        effects = _effects(kind, modelled, self.components, later, curved)
        counts = [1 if factor.levels is None else len(factor.levels) - 1 for factor in factors]
        widths = [math.prod(counts[place] for place in effect) for effect in effects]
        _require_room(kind, sum(widths), len(settings))
        spans = (range(*ends) for ends in pairwise(accumulate(widths, initial=0)))
        self._effects = dict(zip(effects, spans, strict=True))
        self.terms, self.aliases = self._names()

    @property
    def coding(self) -> str:
        others = "numeric factors scaled to [-1, 1], and categories by orthonormal contrasts"
        parts = [
            f"{', '.join(self._factors[place].name for place in members)} as shares of a mixture, in "
            "Scheffé's form"
            for members in self._mixtures
        ]
        if sum(map(len, self._mixtures)) + len(self._idle) < len(self._factors) or not parts:
            parts.append(others)
        parts += [f"{self._factors[place].name} left out as a constant" for place in self._idle]
        return "; ".join(parts)

    def structure(self) -> list[Term]:
        terms = []
        for effect, span in self._effects.items():
            parts = tuple(Part(self._factors[place].name, {place: 1}) for place in effect)
            if len(set(effect)) < len(effect):
                parts = (Part(f"{parts[0].name}^2", {effect[0]: 2}, plain=False),)
            terms.append(Term(parts, tuple(span)))
        return terms

    def rows(self, settings: Floats, name: str, report: Callable[[], None]) -> Floats:
        rows = np.empty((len(settings), len(self.terms)))
        step = max(tuning.LEAST_BLOCK_ROWS, tuning.POLYNOMIAL_BLOCK_ENTRIES // (len(self.terms) + 1))
        for first in range(0, len(settings), step):
            rows[first : first + step] = self._columns(settings[first : first + step]).T
            report()
        return rows

    def product_basis(
        self, univariates: Univariates, settings_at: Callable[[Floats], Floats]
    ) -> ProductBasis | None:
        """The model's basis on the region from whose ends it was made."""
        coded = [univariates.coded(place) for place in range(len(self._factors))]
        products = [term for effect in self._effects for term in product(*(coded[place] for place in effect))]
        if not self._mixtures and len(products) == len(self.terms):
            return univariates.product_basis(products)
        supports = [times(*(either(coded[place]) for place in effect)) for effect in self._effects]
        return univariates.fitted(supports, lambda points: self._columns(settings_at(points)).T)

    def _columns(self, settings: Floats) -> Floats:
        """A row for each term, so that each product runs along memory."""
        blocks = [self._coded(settings, place) for place in range(len(self._factors))]
        columns = np.ones((len(self.terms), len(settings)))
        for effect, span in self._effects.items():
            block = columns[span.start : span.stop]
            if len(effect) == 2:
                left, right = blocks[effect[0]], blocks[effect[1]]
                np.multiply(left[:, None], right, out=block.reshape(len(left), len(right), len(settings)))
            elif effect:
                block[:] = blocks[effect[0]]
        return columns

    def _coded(self, settings: Floats, place: int) -> Floats:
        """A row for each of the factor's own terms."""
        if (contrasts := self._contrasts[place]) is None:
            return np.asarray((settings[None, :, place] - self._centres[place]) / self._scales[place])
        return np.asarray(contrasts[:, settings[:, place].astype(np.int64)])

    def _names(self) -> tuple[tuple[str, ...], dict[str, list[int]]]:
        """Each column's name, and the columns that each way of writing an effect stands for."""
        labels = [
            [factor.name]
            if factor.levels is None
            else [f"{factor.name}[{level}]" for level in factor.levels[1:]]
            for factor in self._factors
        ]
        terms: list[str] = []
        aliases: dict[str, list[int]] = {}
        for effect, span in self._effects.items():
            names = [self._factors[place].name for place in effect]
            if len(effect) == 2 and effect[0] == effect[1]:
                terms.append(f"{names[0]}^2")
                spellings = [f"{names[0]}**2", f"I({names[0]}**2)"]
            else:
                terms += [
                    ":".join(parts) or "Intercept" for parts in product(*(labels[place] for place in effect))
                ]
                spellings = [":".join(names), ":".join(names[::-1])]
            aliases |= {spelling: list(span) for spelling in spellings if spelling}
        return tuple(terms), aliases


def _require_room(kind: str, width: int, size: int) -> None:
    what = f"The {kind} model has {figure(width)} terms. For {size:,} candidates it"
    cure = "Use a smaller model, or fewer factors or candidates"
    require_memory(8 * width * (size + 10 * width), what, cure)


def _effects(
    kind: str, places: list[int], components: list[int], later: dict[int, list[int]], curved: list[int]
) -> list[tuple[int, ...]]:
    """The components sum to 1, so they stand in for the intercept, and their products for squares.

    Only one mixture can stand in for it. Each `later` one is known by the component that it leaves out of
    every effect but its own products.
    """
    count = len(places)
    require_memory(100 * count**2 * (kind != "linear"), f"A model of {count:,} factors", "Use a linear model")
    effects: list[tuple[int, ...]] = [] if components else [()]
    effects += [
        (place,)
        for place in (components if components and kind != "linear" else places)
        if place not in later
    ]
    if kind != "linear":
        effects += [
            (a, b) for a, b in combinations(places, 2) if b in later.get(a, [b]) and a in later.get(b, [a])
        ]
    return effects + [(place, place) for place in curved]
