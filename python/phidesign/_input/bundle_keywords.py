"""The keywords that cannot go with bundles, a `GLM` or a `Nonlinear`. Each is refused before any search."""

from typing import Any

from .._base.errors import InputError, arg
from .._candidates.pool.pool import Pool
from .._models.glm import GLM
from .._models.nonlinear.model import Nonlinear

STILL_BOUNDED = "Leave it out, and a design from a list still has a proven bound."


def refuse_blocks_with(model: Any, *, bundled: bool) -> None:
    if bundled:
        raise InputError(
            "Bundles cannot be used with blocks. Leave blocks out. For an effect of each bundle's own, take "
            "the bundle's mean off its rows."
        )
    if isinstance(model, GLM | Nonlinear):
        raise InputError(
            f"A {type(model).__name__} model cannot be used with blocks. Leave blocks out, and make the "
            "block a factor of the model, with a Quota for its size."
        )


def refuse_beside_scenarios(model: Any, *, prove: bool, project: bool) -> None:
    several = isinstance(model, GLM | Nonlinear) and len(model._guesses) > 1
    if prove and several:
        raise InputError(
            f"{arg('prove', True)} needs one guess of the parameters, and not several. {STILL_BOUNDED}"
        )
    if project and (several or isinstance(model, Nonlinear)):
        which = "several scenarios" if several else "a Nonlinear model"
        raise InputError(
            f"{arg('on_singular', 'project')} cannot be used with {which}. Leave it out, and drop the "
            "terms or parameters that cannot be told apart, or give a prior."
        )


def refuse_beside_bundles(pool: Pool, *, prove: bool) -> None:
    if prove and pool.bundled:
        raise InputError(
            f"{arg('prove', True)} needs runs of one row each, and these have up to {pool.depth} rows or "
            "responses. " + STILL_BOUNDED
        )
