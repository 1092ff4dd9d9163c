"""Reads `criterion`: a name, a number, an object, or a weighted list of those."""

from collections.abc import Mapping
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from .._base import checks
from .._base.errors import InputError, arg, either
from .._problem.aims.named import ESP, Alias

Single: TypeAlias = float | str | ESP | Alias
Criterion: TypeAlias = Single | list[Any] | tuple[Any, ...] | Mapping[Any, float]

PREDICTING = ("I", "G")


class Part(NamedTuple):
    """Φ_p if it has a `p`, ESP if it has an `order`, and otherwise G."""

    name: str
    p: float | None = None
    order: int | None = None
    weight: float = 1.0


class Stated(NamedTuple):
    """The criterion's `name` and its `parts`, whose weights sum to 1. Under `alias`, those are D's."""

    name: str
    parts: tuple[Part, ...]
    alias: Alias | None = None

    @property
    def p(self) -> float | None:
        """If it is just Φ_p."""
        return self.parts[0].p if len(self.parts) == 1 else None

    @property
    def predicts(self) -> list[str]:
        return [part.name for part in self.parts if part.name in PREDICTING]

    @property
    def only_predicts(self) -> bool:
        return len(self.predicts) == len(self.parts)


def read_criterion(given: Any, target: Any = None, over: Any = None) -> Stated:
    stated = _weighted(given) if isinstance(given, list | tuple | Mapping) else _single(given)
    for name in stated.predicts if target is not None else ():
        what, other = ("mean", "A") if name == "I" else ("largest", "E")
        raise InputError(
            f"criterion {name!r} is the {what} variance of the predictions at the candidates, so it takes no "
            f"target. For the {what} variance of a target, use criterion {other!r}."
        )
    if over is not None and not stated.predicts:
        raise InputError(
            f"{arg('over')} is where criterion 'I' predicts, as 'G' does, but the criterion is "
            f"{stated.name}. Pass {arg('criterion', 'I')}, or leave {arg('over')} out."
        )
    return stated


def _single(given: Any) -> Stated:
    text = given.strip().upper() if isinstance(given, str) else None
    if isinstance(given, Alias) or text == "ALIAS":
        return Stated("alias", (Part("D", 0.0),), Alias() if text else given)
    if isinstance(given, ESP):
        part = Part(f"ESP({given.order})", 1.0 if given.order == 1 else None, given.order)
    elif text in PREDICTING:
        part = Part(text, 1.0 if text == "I" else None)
    elif given is ESP or given is Alias or text == "ESP":
        example = "Alias(keep=0.9)" if given is Alias else "ESP(2)"
        raise InputError(f"{arg('criterion')} needs its argument, as in {example}.")
    elif text is not None and text not in checks.NAMED_CRITERIA:
        others = either("ESP(order), Alias(keep) or a list", "ESP=2, alias=0.8 or a list")
        raise InputError(
            f"{arg('criterion')} must be a number p from 0 to inf, or one of 'D', 'A', 'E', 'I', 'G', "
            f"'alias', {others}; got {given!r:.60}."
        )
    else:
        p = checks.power(text or given, "criterion", (*"DAEIG", "alias"))
        part = Part({power: name for name, power in checks.NAMED_CRITERIA.items()}.get(p, f"p = {p:g}"), p)
    return Stated(part.name, (part,))


def _weighted(given: Any) -> Stated:
    """One that is named twice has the sum of its weights."""
    weights: dict[Part, float] = {}
    example = either("as in [('D', 2), ('I', 1)]", "as in D:2,I:1")
    entries = list(given.items() if isinstance(given, Mapping) else given)
    for name, number in pairwise(entries):
        if isinstance(name, str | ESP | Alias) and isinstance(number, Real):
            raise InputError(
                f"In {arg('criterion')}, {number} could be a weight or a p. Pair each with its weight, "
                f"{example}."
            )
    for entry in entries:
        paired = isinstance(entry, list | tuple)
        if paired and len(entry) != 2:
            raise InputError(
                f"Each entry of {arg('criterion')} must be one, or one and its weight, {example}."
            )
        single = _single(entry[0] if paired else entry)
        if single.alias and len(given) > 1:
            raise InputError(
                "The alias criterion cannot be weighed with others, as it may be 0. It already keeps a "
                f"share of D; or give the terms as {arg('potential')} under the other criteria."
            )
        if single.alias and paired:
            keeping = either("Alias(keep=0.8)", "alias=0.8")
            raise InputError(
                f"The alias criterion takes no weight. For the share of D to keep, write {keeping}."
            )
        weight = checks.positive(entry[1], f"The weight of criterion {single.name}") if paired else 1.0
        weights[single.parts[0]] = weights.get(single.parts[0], 0) + weight
    if not weights:
        raise InputError(f"{arg('criterion')} is empty. Name one, or several with weights, {example}.")
    if len(weights) == 1:
        return single
    most = max(weights.values())
    total = sum(weight / most for weight in weights.values())
    parts = tuple(part._replace(weight=max(weight / most / total, 1e-12)) for part, weight in weights.items())
    return Stated(" with ".join(f"{part.name} ({part.weight:.0%})" for part in parts), parts)
