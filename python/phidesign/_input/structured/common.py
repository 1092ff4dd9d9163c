"""What those kinds share."""

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._base.machine import require_memory
from ..._base.types import Integers
from ..._candidates.structured.listing import Listing
from ..._limits.rules import Rules
from ..._problem.structured import tuning
from ..._problem.structured.sparse import ENTRY_BYTES, SparseRows
from ..limits import listed, read_caps, read_limits
from ..reading import Keywords

# The keywords that mean the same for any candidates.
COMMON = ("replicates", "include", "existing", "constraints", "prove", "k")


def other_keywords(keywords: Keywords, *allowed: str) -> list[str]:
    """Those that were given, beside the common ones and these."""
    unset = Keywords()

    def given(name: str) -> bool:
        value = getattr(keywords, name)
        if isinstance(value, str | tuple | list):
            return bool(value) and value != getattr(unset, name)
        if (default := getattr(unset, name)) is not None:
            return not np.array_equal(value, default)
        return value is not None

    return [name for name in vars(keywords) if name not in (*COMMON, *allowed) and given(name)]


def read_rules(listing: Listing, keywords: Keywords) -> Rules:
    replicates = False if keywords.replicates is checks.BY_CANDIDATES else keywords.replicates
    limits = read_limits(listed(keywords.constraints), listing)
    return Rules(None, read_caps(replicates, listing.row_labels), limits)


def places_of(listing: Listing, runs: object, name: str) -> Integers:
    """For edges and sites, which refuse any that are no candidates."""
    places = listing.places(runs, name)
    assert places is not None
    return places


def require_factor(rows: SparseRows, what: str, cure: str) -> None:
    if not (pattern := rows.pattern).fits:
        if pattern.work <= tuning.MOST_FACTOR_WORK:
            require_memory(ENTRY_BYTES * pattern.entries, f"{what} has a factor of which even a part", cure)
        raise InputError(
            f"{what} has a Cholesky factor that would not fit in memory and time: with all the candidates it "
            f"fills in, to more than a dense one of 10,000 columns. {cure}."
        )
