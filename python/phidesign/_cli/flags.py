"""What was typed to describe a problem, before any file is read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import click

from .._models.kinds import checked_text
from .._models.linear.parsing import names_in
from .._models.linear.polynomial import NAMES


@dataclass(frozen=True)
class Flags:
    """The flags that describe a problem, as click gives them."""

    model: str
    potential: str | None
    potential_size: float
    criterion: str
    center_points: int
    pure_error: int
    definitive: bool
    family: str | None
    link: str | None
    coefficients: tuple[str, ...]
    bundle: str | None
    over: str | None
    factor: tuple[str, ...]
    mixture: tuple[str, ...]
    where: tuple[str, ...]
    keep: tuple[str, ...]
    categorical: tuple[str, ...]
    replicates: bool
    max_replicates: str | None
    include: tuple[str, ...]
    existing: tuple[str, ...]
    prior: str | None
    target: tuple[str, ...]
    budget: tuple[str, ...]
    quota: tuple[str, ...]
    on_singular: str
    units: str | None
    nuisance: str | None
    covariance: str | None
    blocks: tuple[str, ...]
    hard: tuple[str, ...]
    variance_ratio: tuple[str, ...]
    encoding: str | None
    decimal: str | None
    header_row: int | None
    hidden: bool
    threads: int | None
    edges: bool
    fixed: tuple[str, ...]
    ends: str | None
    weight: str | None
    positions: str | None
    kernel: str | None
    noise: float | None
    aliases: str | None = None

    @classmethod
    def of(cls, typed: Mapping[str, Any]) -> "Flags":
        """A graph and a kernel have no model, and anything else needs one."""
        for owner, names in (("edges", ("fixed", "ends", "weight", "positions")), ("kernel", ("noise",))):
            for name in (name for name in names if typed[name] not in (None, ()) and not typed[owner]):
                raise click.UsageError(f"--{name} needs --{owner}.")
        if not (kinds := [name for name in ("edges", "kernel") if typed[name]]):
            if typed["model"] is None:
                raise click.MissingParameter(param_hint="'--model'", param_type="option")
            return cls(**typed)
        others = [
            *kinds[1:],
            "model",
            "potential",
            "family",
            "link",
            "coefficients",
            "factor",
            "mixture",
            "aliases",
        ]
        for name in (name for name in others if typed.get(name)):
            raise click.UsageError(f"--{name} cannot be used with --{kinds[0]}, which is the whole model.")
        return cls(**{**typed, "model": "none"})

    @property
    def larger(self) -> set[str]:
        """All that could be a column in the formula of --aliases."""
        return names_in(self.aliases) if self.aliases and self.aliases.strip().lower() not in NAMES else set()

    @property
    def declared(self) -> bool:
        """Whether flags give the factors, and not a file."""
        return bool(self.factor or self.mixture)

    @property
    def formula(self) -> str | None:
        return None if self.model.strip().lower() in (*NAMES, "none") else self.model

    @property
    def potential_model(self) -> str | None:
        """That of --potential, as the library spells it."""
        return checked_text(self.potential, "potential")

    @property
    def in_formulas(self) -> set[str]:
        """All that could be a column in the formulas of --model and --potential."""
        texts = (self.formula, self.potential_model)
        return {name for text in texts if text and text not in NAMES for name in names_in(text)}

    def named_columns(self) -> set[str]:
        """All that could be the name of a column."""
        limited = [text.rpartition("=")[0] for text in (*self.budget, *self.quota, *self.include)]
        texts = [*self.keep, *self.categorical, *self.hard, *limited]
        texts += filter(None, (self.max_replicates, self.bundle, self.ends, self.weight))
        parts = {part.strip() for text in texts for part in (text, *re.split("[,:/]", text))}
        return parts | self.larger | self.in_formulas


def constraint_flags(typed: Mapping[str, Any]) -> list[str]:
    """Each --budget and --quota as it was typed, in the order of the library's `constraints`."""
    return [f"--{flag} {text}" for flag in ("budget", "quota") for text in typed[flag]]
