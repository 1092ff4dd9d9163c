"""Checks `potential` and `potential_size`."""

from typing import Any

from .._base import checks
from .._base.errors import InputError, InputTypeError, arg
from .._models.kinds import checked_model, checked_text, predictor_of, runs_code
from .._models.linear.polynomial import NAMES
from .._models.linear.potential import Potential
from .matrices import POTENTIAL_SIZE
from .units import Layout, formula_columns

# Beyond these, the prior or the runs would be lost in the other's rounding.
LEAST_SIZE, LARGEST_SIZE = 1e-4, 1e4


def read_potential(potential: Any, size: Any, model: Any, layout: Layout | None = None) -> Potential | None:
    """None if there is no larger model."""
    if not LEAST_SIZE <= (size := checks.positive(size, "potential_size")) <= LARGEST_SIZE:
        raise InputError(
            f"{arg('potential_size')} must be from {LEAST_SIZE:g} to {LARGEST_SIZE:g}; got {size:g}. It is a "
            "coded term's prior standard deviation, in units of one run's."
        )
    if potential is None:
        if size != POTENTIAL_SIZE:
            raise InputError(
                f"{arg('potential_size')} is for potential terms, and there are none. Name a larger model, "
                f"as in {arg('potential', 'quadratic')}, or leave it out."
            )
        return None
    if not (isinstance(potential, str) and potential.strip()):
        raise (InputError if isinstance(potential, str) else InputTypeError)(
            f"{arg('potential')} must be {', '.join(map(repr, NAMES))} or a formula; got {potential!r:.60}."
        )
    if runs_code(model := checked_model(model)):
        raise InputError(
            f"A Nonlinear model has parameters and not terms, so it takes no {arg('potential')}. Put the "
            f"further parameters in its function, and give them a {arg('prior')}."
        )
    if predictor_of(model) is None:
        raise InputError(
            f"{arg('potential')} needs a model to add its terms to. Name one; for a supersaturated design, "
            f"pass {arg('model', '1')}."
        )
    alone = frozenset(layout.modelled if layout else ()) - formula_columns(model)
    return Potential(checked_text(potential, "potential") or "", size, alone)
