"""A linear model followed by potential terms: those of a larger model, which have a prior (DuMouchel and
Jones, 1994)."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from itertools import compress, product
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._base.errors import InputError, abridged, arg
from ..._base.machine import figure, require_memory
from ..._base.types import EPSILON, Floats, Integers
from ..._factors.extent import Extent
from .. import tuning
from .coded_parts import CodedFunction, CodedMonomial
from .formula import Formula
from .larger import DEFAULTS, centred_term, in_span, larger_model, row_products
from .polynomial import Polynomial
from .product_basis import CONSTANT, Product, ProductBasis, Support, Univariates, either, times
from .terms import Part, Term


class NoPotentialTerms(InputError):
    """The larger model has no term that the model lacks."""


class Potential(NamedTuple):
    """A larger `model`, whose further terms each have a prior standard deviation of `size` when coded. It
    `alone` reads some of the units' columns."""

    model: str
    size: float
    alone: frozenset[str] = frozenset()


class FurtherTerms:
    """The columns of a `larger` model that the `own` one cannot fit over the factors' ranges. Each is a
    product of coded parts. A category that a function makes has every level that it has at the `runs`.

    The `structure` numbers the columns from 0, and they have these `names`.
    """

    def __init__(
        self, own: Polynomial | Formula, larger: Polynomial | Formula, extent: Extent, runs: Floats
    ) -> None:
        if not own.terms:
            raise InputError(f"The model has no term. For a supersaturated design, pass {arg('model', '1')}.")
        self._larger, self._extent = larger, extent
        # With no intercept or no lower terms, the model's x:z is not the coded one, but it is not lacking.
        known, terms = {_identity(term) for term in own.structure()}, []
        for term in larger.structure():
            varies = all(len(extent.levels[place]) > 1 for place in term.powers)
            if varies and _identity(term) not in known:
                known.add(_identity(term))
                terms.append(term)
        self._parts: dict[str, CodedMonomial | CodedFunction] = {}
        for part in (part for term in terms for part in term.parts if part.name not in self._parts):
            self._parts[part.name] = (
                CodedFunction(part, larger, extent, runs)
                if isinstance(larger, Formula) and not part.monomial
                else CodedMonomial(part, extent)
            )
        points = extent.scattered(tuning.reference_points(len(own.terms)))
        what = f"A larger model of {figure(len(larger.terms))} terms"
        require_memory(50 * len(points) * len(larger.terms), what, "Name fewer terms in a formula")
        blocks = list(self._products(terms, points, "every combination of its factors' settings"))
        fitted = own.rows(points, "every combination of its factors' settings", lambda: None)
        rows = np.hstack([fitted, *blocks])
        fitted, others = np.hsplit(rows[np.isfinite(fitted).all(axis=1)], [len(own.terms)])
        # A column that is not finite where the model is cannot be one of the model's.
        finite = np.isfinite(others).all(axis=0)
        further = ~(finite & in_span(fitted, np.where(finite, others, 0)))
        ends = np.cumsum([block.shape[1] for block in blocks], dtype=np.int64)
        spellings = {spelling: tuple(columns) for spelling, columns in larger.aliases.items()}
        self.names: list[str] = []
        self.structure: list[Term] = []
        # Which of each term's products are kept.
        self._kept: list[Integers] = []
        places: dict[tuple[int, ...], list[int]] = {}
        for term, lacking in zip(terms, np.split(further, ends), strict=False):
            labels = product(*(self._parts[part.name].labels for part in term.parts))
            if names := [":".join(some) or "Intercept" for some in compress(labels, lacking)]:
                places[term.columns] = columns = list(range(len(self.names), len(self.names) + len(names)))
                self.structure.append(term._replace(columns=tuple(columns)))
                self._kept.append(np.flatnonzero(lacking))
                self.names += names
        self.aliases = {
            spelling: places[columns] for spelling, columns in spellings.items() if columns in places
        }

    @property
    def monomials(self) -> bool:
        """Whether every term is a product of powers of factors."""
        return all(part.monomial for term in self.structure for part in term.parts)

    def columns(self, settings: Floats, name: str) -> Floats:
        """A row for each term."""
        blocks = zip(self._products(self.structure, settings, name), self._kept, strict=True)
        return np.vstack([block.T[kept] for block, kept in blocks])

    def centred(self, settings: Floats) -> tuple[Floats, ...]:
        """Each term, with nothing of the lower terms in it."""
        return tuple(centred_term(term, self._larger, self._extent, settings) for term in self.structure)

    def _products(self, terms: list[Term], settings: Floats, name: str) -> Iterator[Floats]:
        used = dict.fromkeys(part.name for term in terms for part in term.parts)
        values = {key: self._parts[key].columns(settings, name) for key in used}
        for term in terms:
            with np.errstate(invalid="ignore"):
                block = row_products([values[part.name] for part in term.parts], len(settings))
            yield block

    def products(self, univariates: Univariates) -> list[Product] | None:
        """Each column as one product of univariate functions, if all are such."""
        found: list[Product] = []
        for term, kept in zip(self.structure, self._kept, strict=True):
            if not all(part.monomial for part in term.parts):
                return None
            places = [place for part in term.parts for place in _with_repeats(part)]
            every = list(product(*map(univariates.coded, places)))
            # A share is not coded from its ends, and earlier runs may have levels that the region lacks.
            shares = any(len(self._extent.group_of(place)) > 1 for place in places)
            if shares or len(every) != math.prod(len(self._parts[part.name].labels) for part in term.parts):
                return None
            found += [tuple(sorted(every[place])) for place in kept]
        return found

    def supports(
        self, univariates: Univariates, settings_at: Callable[[Floats], Floats]
    ) -> list[Support] | None:
        """One for each term. None if some function reads several factors and is no polynomial."""
        known: dict[str, Support] = {}
        for part in (part for term in self.structure for part in term.parts if part.name not in known):
            support: Support | None
            if isinstance(self._larger, Formula) and not part.monomial:
                support = self._larger.support_of(part, univariates, settings_at)
            else:
                support = times(*(either(univariates.coded(place)) for place in _with_repeats(part)))
            if support is None:
                return None
            known[part.name] = support | CONSTANT
        return [times(*(known[part.name] for part in term.parts)) for term in self.structure]


class WithPotential:
    """A model's `own` columns, and then the `further` ones that the `potential` adds."""

    def __init__(self, own: Polynomial | Formula, further: FurtherTerms, potential: Potential) -> None:
        if not further.names:
            raise NoPotentialTerms(
                f"{arg('potential', abridged(potential.model, 80))} has no term that the model lacks. Give a "
                "larger model, or leave it out. A square needs a factor with three levels or more."
            )
        self.own, self.further, self.potential = own, further, potential
        self.terms, self.components, first = (*own.terms, *further.names), own.components, len(own.terms)
        later = {name: [first + column for column in columns] for name, columns in further.aliases.items()}
        self.aliases = later | own.aliases

    @property
    def stated(self) -> tuple[str, int, float]:
        """The larger model, the number of terms that it adds, and their prior standard deviation."""
        return self.potential.model, len(self.further.names), self.potential.size

    @property
    def coding(self) -> str:
        if is_named(self):
            return self.own.coding
        return f"{self.own.coding}; potential terms from factors scaled to [-1, 1], and categories' contrasts"

    def structure(self) -> list[Term]:
        first = len(self.own.terms)
        return self.own.structure() + [
            term._replace(columns=tuple(first + column for column in term.columns))
            for term in self.further.structure
        ]

    def rows(self, settings: Floats, name: str, report: Callable[[], None]) -> Floats:
        rows, first = np.empty((len(settings), len(self.terms))), len(self.own.terms)
        rows[:, :first] = self.own.rows(settings, name, report)
        entries = tuning.POLYNOMIAL_BLOCK_ENTRIES if self.further.monomials else tuning.FORMULA_BLOCK_ENTRIES
        step = max(tuning.LEAST_BLOCK_ROWS, entries // len(self.terms))
        for start in range(0, len(settings), step):
            rows[start : start + step, first:] = self.further.columns(settings[start : start + step], name).T
            report()
        return rows

    def product_basis(
        self, univariates: Univariates, settings_at: Callable[[Floats], Floats]
    ) -> ProductBasis | None:
        """Where each further column is a basis function, it joins the model's basis with no fitting."""
        if (basis := self.own.product_basis(univariates, settings_at)) is None:
            return None
        one = len(basis.univariates)
        own = [tuple(sorted(place for place in row if place < one)) for row in basis.products.tolist()]
        if (further := self.further.products(univariates)) is None:
            if (supports := self.further.supports(univariates, settings_at)) is None:
                return None
            return univariates.fitted(
                [frozenset(own), *supports],
                lambda points: self.rows(settings_at(points), "the Space", lambda: None),
            )
        places = {element: place for place, element in enumerate(dict.fromkeys(own + further))}
        mapping, first = np.zeros((len(self.terms), len(places))), len(self.own.terms)
        mapping[:first, : len(own)] = np.eye(first) if basis.map is None else basis.map
        mapping[np.arange(first, len(mapping)), [places[element] for element in further]] = 1
        plain = len(places) == len(mapping) and np.allclose(mapping, np.eye(len(places)), 0, 4 * EPSILON)
        return replace(
            univariates.product_basis(list(places)), map=None if plain else mapping, unique=basis.unique
        )


Linear: TypeAlias = Polynomial | Formula | WithPotential


def own_part(linear: Linear) -> Polynomial | Formula:
    """The model without any potential terms."""
    return linear.own if isinstance(linear, WithPotential) else linear


def is_named(linear: Linear | None) -> bool:
    """Whether every column is coded as a named model's are."""
    if isinstance(linear, WithPotential):
        return isinstance(linear.own, Polynomial) and linear.further.monomials
    return isinstance(linear, Polynomial)


def default_larger(own: Polynomial | Formula, extent: Extent) -> str | None:
    """The first of the default larger models that adds a term. Where the model has a function such as log(x),
    the powers of x do not count."""
    shaped = {frozenset(term.powers) for term in own.structure() if math.inf in term.powers.values()}
    runs = np.zeros((0, len(extent.factors)))
    for model in DEFAULTS:
        further = FurtherTerms(own, larger_model(model, extent, runs), extent, runs)
        if any(frozenset(term.powers) not in shaped for term in further.structure):
            return model
    return None


def _identity(term: Term) -> Hashable:
    """What the ways of writing one term share, as x^2 and I(x**2) do."""
    if all(part.monomial for part in term.parts):
        return frozenset(term.powers.items())
    return frozenset(part.name for part in term.parts)


def _with_repeats(monomial: Part) -> list[int]:
    """Its factors, each as often as its power."""
    return [place for place, power in monomial.powers.items() for _ in range(int(power))]
