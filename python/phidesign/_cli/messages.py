"""Errors, warnings and notes in the command line's own terms."""

import shlex
from typing import Any

import click

from .._base.errors import Argument, Message, abridged
from .._factors.tables.roles import LEVELS_CURE, MOST_LISTED_LEVELS, lists_levels
from .._files.sheet import Sheet

# With the word before it, a message then has 600 characters at most.
LONGEST_LINE = 590


def in_flags(source: object, *quoted: object) -> str:
    """The `Message` of these, with each argument spelt as its flag."""
    parts = Message(source, *quoted).parts
    return "".join(part if isinstance(part, str) else _as_flag(part) for part in parts)


def _as_flag(argument: Argument) -> str:
    """By the option that stands for it, in the running command or else in another. True is for a switch."""
    name, value, text = argument
    if name is None:
        return in_flags(value)
    context: Any = click.get_current_context()
    commands = (context.command, *context.find_root().command.commands.values())
    found: list[Any] = [
        option
        for command in commands
        for option in command.params
        if name in (option.name, getattr(option, "keyword", None))
    ]
    if not found or not isinstance(found[0], click.Option):
        return text
    option = min(found, key=lambda option: option.is_flag != (value is True))
    if value is None or option.is_flag:
        return str(option.opts[0])
    if name == getattr(option, "keyword", None) and (spell := option.spell):
        return str(spell(value))
    words = list(map(str, value)) if isinstance(value, list) else [str(value)]
    words = words if any("," in word for word in words) else [",".join(words)]
    return " ".join(f"{option.opts[0]} {shlex.quote(word)}" for word in words)


def as_line(source: object) -> str:
    """An error or a warning, as it is shown."""
    return abridged(printable(in_flags(source)), LONGEST_LINE)


def with_levels_cure(error: Exception, sheet: Sheet) -> object:
    """The library adds that to its own refusals of a table, and this to the rest that such a sheet meets."""
    likely = "missing value" in str(error) or "k = " in str(error)
    if not likely or Message(LEVELS_CURE) in str(error) or len(sheet) > MOST_LISTED_LEVELS:
        return error
    columns = [
        (sheet.numbers_in(name, sure=False) if sheet.is_numeric(name) else sheet.carried(name)).tolist()
        for name in sheet.columns
    ]
    return Message(f"{error} {LEVELS_CURE}", error) if lists_levels(columns) else error


def printable(text: str) -> str:
    """A file's own control characters must not reach the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
