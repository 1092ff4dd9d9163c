"""Letters for factors whose names would make those of their products too long to read."""

import re
import string
from collections.abc import Sequence

LONGEST_NAME = 24


def letters_for(factors: Sequence[str], terms: Sequence[str]) -> dict[str, str]:
    """A letter for each factor; or none if the terms are short enough, or the factors too many."""
    letters = dict(zip(factors, string.ascii_letters.swapcase(), strict=False))
    longest = max((len(term) for term in terms if term not in letters), default=0)
    return letters if longest > LONGEST_NAME and len(letters) == len(factors) else {}


def in_letters(terms: Sequence[str], letters: dict[str, str]) -> list[str]:
    if not letters:
        return list(terms)
    names = "|".join(map(re.escape, sorted(letters, key=len, reverse=True)))
    # A level is in brackets, and may be spelt as some factor is.
    pattern = re.compile(rf"(?<![\w\[])(?:{names})(?!\w)")
    return [pattern.sub(lambda found: letters[found[0]], term) for term in terms]
