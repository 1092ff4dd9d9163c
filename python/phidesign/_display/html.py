"""The HTML templates. Jinja escapes every text that goes into them."""

from functools import cache
from typing import Any

# A notebook shows so much of the runs.
MOST_ROWS, MOST_COLUMNS = 40, 12


@cache
def macros(template: str) -> Any:
    import jinja2

    loader = jinja2.PackageLoader(__package__)
    return (
        jinja2.Environment(loader=loader, autoescape=True, finalize=_printable).get_template(template).module
    )


def for_notebook(part: str, *arguments: object) -> str:
    return str(getattr(macros("notebook.html"), part)(*arguments))


def _printable(value: object) -> object:
    """A page cannot hold control characters or half a surrogate pair, so they are spelt out."""
    if type(value) is not str or value.isprintable():
        return value
    return "".join(
        letter if letter.isprintable() or letter.isspace() else ascii(letter)[1:-1] for letter in value
    )
