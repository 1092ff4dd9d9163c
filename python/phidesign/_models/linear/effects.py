"""A linear model's terms as effects, whose tests and sizes do not depend on units or coding.

On a grid of every combination of a term's factors, its columns lose what the lower terms in those factors can
fit. So x·z becomes (x − x̄)(z − z̄), and the effect of x is its slope at the middle of the other factors and
averaged over their levels. That is what a fit in coded units tests.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy.linalg

from ..._base.span import DEPENDENCE
from ..._base.spectrum import least_squares
from ..._base.types import Floats
from ..._factors.extent import Extent
from .. import tuning
from .terms import Part, Term

# Some factors that are set together: one alone, or the components of a mixture.
Group = tuple[int, ...]


@dataclass(frozen=True)
class Effect:
    """What one test asks: whether `functions` @ β is 0. They are the coefficients of the columns of `shape`,
    which has the effect's part of the response at each setting of its `factors`.

    It is a `curvature` if it bends a lower term in the same factors, as x² does x. It is a `polynomial`
    unless it has a function such as log(x). `columns` are the model's own for it.
    """

    name: str
    columns: tuple[int, ...]
    factors: tuple[int, ...]
    functions: Floats
    shape: Floats
    curvature: bool = False
    polynomial: bool = True


def effects_of_columns(names: Sequence[str], extent: Extent) -> tuple[tuple[Effect, ...], Floats]:
    """Where there is no model, each column that varies is an effect. Also the middle row."""
    halves, ends = (extent.highs - extent.lows) / 2, np.array([[-1.0], [1.0]])
    effects = tuple(
        Effect(names[place], (place,), (place,), halves[place] * np.eye(1, len(names), place), ends)
        for place in np.flatnonzero(halves).tolist()
    )
    return effects, extent.lows + halves


def effects_of_terms(
    terms: Sequence[Term], extent: Extent, rows_at: Callable[[Floats], Floats]
) -> tuple[tuple[Effect, ...], Floats]:
    """The effects in the model's order, less the intercept; and the rows' mean over every combination."""
    width = sum(len(term.columns) for term in terms)
    terms = _with_mixtures_whole([term for term in terms if term.powers and term.columns], extent)
    groups = [frozenset(map(extent.group_of, term.powers)) for term in terms]
    degrees = [sum(term.powers.values()) for term in terms]
    alike: dict[frozenset[Group], list[int]] = {}
    for place in sorted(range(len(terms)), key=lambda place: (len(groups[place]), degrees[place])):
        alike.setdefault(groups[place], []).append(place)
    nodes = _nodes(terms, extent)
    # The effects' own columns are u @ recoding.
    recoding, centre = np.eye(width), np.ones(width)
    shapes: dict[int, Floats] = {}
    bends: set[int] = set()
    for key, rows in _on_grids({key: nodes(key) for key in alike}, extent, rows_at, width):
        fewer = [place for other in _subsets(key, alike) for place in alike[other]]
        finite = np.isfinite(rows[:, [c for place in (*fewer, *alike[key]) for c in terms[place].columns]])
        rows = np.nan_to_num(rows[finite.all(axis=1)], posinf=0, neginf=0)
        for turn, place in enumerate(alike[key] if len(rows) else ()):
            lower = [
                other
                for other in alike[key][:turn]
                if degrees[other] < degrees[place]
                or (degrees[other] == math.inf and terms[other].powers == terms[place].powers)
            ]
            columns = list(terms[place].columns)
            below = [column for other in (*fewer, *lower) for column in terms[other].columns]
            recoding[:, columns], shapes[place] = _residual(rows, recoding[:, below], recoding[:, columns])
            centre[columns] = rows[:, columns].mean(axis=0)
            bends |= {place} if lower and all(len(group) == 1 for group in key) else set()
    order = [column for places in alike.values() for place in places for column in terms[place].columns]
    coefficients = np.eye(width)
    # Each column lost only earlier ones, so in that order the recoding is triangular.
    if order:
        coefficients[np.ix_(order, order)] = scipy.linalg.solve_triangular(
            recoding[np.ix_(order, order)], np.eye(len(order)), unit_diagonal=True
        )
    names, effects = {frozenset(part.name for part in term.parts) for term in terms}, []
    for place, term in enumerate(terms):
        shape = shapes.get(place, np.zeros((1, len(term.columns))))
        for piece, part in _pieces(term, shape, nodes(groups[place]), names):
            effects += _effect(piece, part, coefficients[list(term.columns)], place in bends)
    return tuple(effects), centre


def _with_mixtures_whole(terms: list[Term], extent: Extent) -> list[Term]:
    """One component cannot change alone, so a mixture is tested as a category is: a + b + c as one term."""
    merged: dict[frozenset[str], Term] = {}
    for term in terms:
        parts = list(term.parts)
        for members in extent.mixtures:
            inside = [place for place, part in enumerate(parts) if set(part.powers) & set(members)]
            if len(inside) == 1 and parts[inside[0]].plain:
                name = " + ".join(extent.factors[member].name for member in members)
                parts[inside[0]] = Part(f"({name})" if len(parts) > 1 else name, {members[0]: 1}, plain=False)
        known = merged.get(key := frozenset(part.name for part in parts), Term(tuple(parts), ()))
        merged[key] = known._replace(columns=known.columns + term.columns)
    return list(merged.values())


def _nodes(terms: Sequence[Term], extent: Extent) -> Callable[[frozenset[Group]], dict[Group, Floats]]:
    """For some groups, the settings of each that a grid has. Those of a polynomial are symmetric."""
    powers: dict[int, float] = {}
    for term in terms:
        for place, power in term.powers.items():
            powers[place] = max(powers.get(place, 0), power)

    def of_group(group: Group) -> Floats:
        place = group[0]
        if len(group) > 1 or extent.factors[place].levels is not None or powers[place] == math.inf:
            return extent.settings_of(group)
        count = int(powers[place] + 1 if powers[place] <= 2 else 4 * powers[place] + 1)
        return np.linspace(extent.lows[place], extent.highs[place], count)[:, None]

    known = {group: of_group(group) for group in map(extent.group_of, powers)}
    return lambda groups: {group: known[group] for group in sorted(groups)}


def _subsets(groups: frozenset[Group], known: dict[frozenset[Group], list[int]]) -> list[frozenset[Group]]:
    """The proper subsets that are known, by whichever way is shorter."""
    if 2 ** len(groups) > len(known):
        return [other for other in known if other < groups]
    every = (frozenset(some) for size in range(len(groups)) for some in combinations(sorted(groups), size))
    return [other for other in every if other in known]


def _on_grids(
    nodes: dict[frozenset[Group], dict[Group, Floats]],
    extent: Extent,
    rows_at: Callable[[Floats], Floats],
    width: int,
) -> Iterator[tuple[frozenset[Group], Floats]]:
    """The model's rows on each grid in turn. Many are coded at once, since each call has a price."""
    waiting: dict[frozenset[Group], Floats] = {}
    size, base = 0, extent.scattered(1)[:1]
    for count, (groups, axes) in enumerate(nodes.items(), 1):
        sizes = [len(settings) for settings in axes.values()]
        if math.prod(sizes) <= (most := max(tuning.LARGEST_GRID, 2 * width)):
            places = np.indices(sizes).reshape(len(sizes), -1)
        else:
            rng = np.random.default_rng(0)
            places = np.array([rng.permutation(np.resize(np.arange(each), most)) for each in sizes])
        waiting[groups] = grid = np.repeat(base, places.shape[1], axis=0)
        for (group, settings), chosen in zip(axes.items(), places, strict=True):
            grid[:, group] = settings[chosen]
        size += len(grid)
        if count == len(nodes) or size * width > tuning.FORMULA_BLOCK_ENTRIES:
            ends = np.cumsum([len(grid) for grid in waiting.values()])[:-1]
            yield from zip(waiting, np.split(rows_at(np.vstack(list(waiting.values()))), ends), strict=True)
            waiting, size = {}, 0


def _residual(rows: Floats, lower: Floats, combined: Floats) -> tuple[Floats, Floats]:
    """The `combined` columns, less what a constant and the `lower` ones can fit of them; and
    their values. A term that those fit exactly stays as it is, and will be found to have no estimate."""
    used = np.flatnonzero(lower.any(axis=1) | combined.any(axis=1))
    rows = rows[:, used]
    centred, floors = rows - rows.mean(axis=0), DEPENDENCE * np.abs(rows).max(axis=0)

    def values(combinations: Floats) -> Floats:
        found = centred @ combinations[used]
        return np.asarray(found * (np.abs(found).max(axis=0) > floors @ np.abs(combinations[used])))

    basis = values(lower)
    sizes = np.where(basis.any(axis=0), np.abs(basis).max(axis=0, initial=0), 1)
    left, singular, right = np.linalg.svd(basis / sizes, full_matrices=False)
    kept = singular > 1e-9 * singular.max(initial=0)
    fit = right[kept].T @ least_squares(left[:, kept] * singular[kept], values(combined))
    pure = combined - lower / sizes @ fit
    return (pure, shape) if (shape := values(pure)).any() else (combined, values(combined))


def _pieces(
    term: Term, shape: Floats, nodes: dict[Group, Floats], names: set[frozenset[str]]
) -> list[tuple[Term, Floats]]:
    """Scheffé's form has a·x, b·x and c·x but no x. Their mean over the blends is the effect of x."""
    sizes = [len(settings) for settings in nodes.values()]
    for axis, group in enumerate(nodes):
        rest = tuple(part for part in term.parts if not set(part.powers) & set(group))
        whole = len(group) > 1 and rest and len(rest) == len(term.parts) - 1
        if whole and math.prod(sizes) == len(shape) and frozenset(part.name for part in rest) not in names:
            cells = shape.reshape(*sizes, -1)
            mean = np.broadcast_to(cells.mean(axis=axis, keepdims=True), cells.shape).reshape(shape.shape)
            if _basis(mean, shape)[0].shape[1] + _basis(shape - mean, shape)[0].shape[1] <= shape.shape[1]:
                return [(term._replace(parts=rest), mean), (term, shape - mean)]
    return [(term, shape)]


def _basis(shape: Floats, like: Floats) -> tuple[Floats, Floats]:
    """Orthonormal columns, and the matrix that makes `shape` of them. Ranks are judged at `like`'s scale."""
    sizes = np.where(like.any(axis=0), np.linalg.norm(like, axis=0), 1)
    left, singular, right = np.linalg.svd(shape / sizes, full_matrices=False)
    kept = singular > 1e-9
    return left[:, kept], singular[kept, None] * right[kept] * sizes


def _effect(term: Term, shape: Floats, coefficients: Floats, curvature: bool) -> list[Effect]:
    """The term's effect, or none if it is constant."""
    basis, weights = _basis(shape, shape)
    if not basis.size:
        return []
    if basis.shape[1] == 1:
        basis = np.array([[basis.min()], [basis.max()]])
    factors, functions = tuple(sorted(term.powers)), weights @ coefficients
    polynomial = math.inf not in term.powers.values()
    return [Effect(term.name, term.columns, factors, functions, basis, curvature, polynomial)]
