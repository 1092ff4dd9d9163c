"""Errors and warnings in the command line's own terms."""

import ast
import re
import shlex

from .._base.errors import abridged
from .._factors.conditions import FUNCTION_CURE
from .._factors.tables.roles import LEVELS_CURE, MOST_LISTED_LEVELS, lists_levels
from .._files.sheet import Sheet
from .blocks import code_as_flags
from .request import Request

# With the word before it, a message then has 600 characters at most.
LONGEST_LINE = 590
# The library's messages name its keywords, and here the cure is a flag.
FLAGS = {
    "prove=True cannot be used with blocks": "--prove cannot be used with --blocks",
    "eps, effort and time_limit are": "--eps, --effort and time_limit are",
    "Bundles cannot be used with blocks. Leave blocks": "--bundle cannot be used with --blocks. Leave "
    "--blocks",
    "A GLM model cannot be used with blocks. Leave blocks": "--family cannot be used with --blocks. Leave "
    "--blocks",
    "with a Quota for": "with a --quota for",
    "over is where": "--over is where",
    "criterion='I', or leave over out": "--criterion I, or leave --over out",
    "but coefficients has": "but --coefficients has",
    "coefficients must name": "--coefficients must name",
    "prove=True": "--prove",
    "replicates=True": "--replicates",
    "per='row' to the Budget": "per='row'",
    "pass per='row'": "write --budget COLUMN/row=LIMIT",
    "pass per='bundle'": "write --budget COLUMN/bundle=LIMIT",
    "replicates=": "--max-replicates ",
    "A Budget needs": "--budget needs",
    "A Quota needs": "--quota needs",
    "A Space needs a model": "These factors need a --model",
    "are a Mixture": "are a --mixture",
    FUNCTION_CURE: "For any other condition, list the runs that it allows in a file.",
    "on_singular='project'": "--on-singular project",
    "model='linear'": "--model linear",
    "k=20": "-k 20",
    "give a Budget": "give a --budget",
    "a Quota's at_most": "a --quota",
    "time_limit": "--time-limit",
    "in include": "in --include",
    "in keep": "in --keep",
    "None, 'linear'": "'none', 'linear'",
    "pass its .to_numpy()": "take the names out of its file",
    "a condition or a limit of 0 replicates": "--where or a 0 in the column of --max-replicates",
    "ratio=1": "--variance-ratio 1",
    "which hard names": "which --hard names",
    "include cannot be used with blocks": "--include cannot be used with --blocks",
    "those runs as existing, where": "those runs by --existing, where",
    "A Budget cannot": "--budget cannot",
    "A Quota cannot": "--quota cannot",
    "Leave k out": "Leave -k out",
    ", or pass a list with a table for each": ", or give a file for each",
    "with the variance ratio if": "with --variance-ratio if",
    " design.aliases() says what is confounded.": "",
    "effect must be": "--effect must be",
    "alpha must be": "--alpha must be",
    "pass path=": "pass -o ",
    "Each of ks": "Each size in -k",
    "as in prior=": "as in --prior ",
    "phidesign.grid(name=levels, ...)": "--factor NAME=A,B,C for each, in place of the file",
    " If the columns are the candidates, pass the transpose.": "",
}
QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""


def with_levels_cure(message: str, sheet: Sheet) -> str:
    """The library adds that to its own refusals of a table, and this to the rest that such a sheet meets."""
    if (
        LEVELS_CURE in message
        or len(sheet) > MOST_LISTED_LEVELS
        or not re.search("missing value|k = ", message)
    ):
        return message
    columns = [
        (sheet.numbers_in(name, sure=False) if sheet.is_numeric(name) else sheet.carried(name)).tolist()
        for name in sheet.columns
    ]
    return f"{message} {LEVELS_CURE}" if lists_levels(columns) else message


def _keep_flags(found: re.Match[str]) -> str:
    given = ast.literal_eval(found[1])
    names = [given] if isinstance(given, str) else given
    groups = names if any("," in name for name in names) else [",".join(names)]
    return " ".join(f"--keep {shlex.quote(group)}" for group in groups)


def _categorical_flag(found: re.Match[str]) -> str:
    return f"pass --categorical {shlex.quote(ast.literal_eval(found[1]))}"


def in_flags(message: str, request: Request | None) -> str:
    message = code_as_flags(message)
    for keyword, flag in FLAGS.items():
        message = message.replace(keyword, flag)
    message = re.sub(rf"keep=({QUOTED}|\[{QUOTED}(, {QUOTED})*\])", _keep_flags, message)
    message = re.sub(rf"give column ({QUOTED}) a categorical type", _categorical_flag, message)
    if request is not None:
        given = request.constraint_flags
        message = re.sub(
            r"the (?:Budget|Quota) in constraints\[(\d+)\]", lambda found: given[int(found[1])], message
        )
    return abridged(printable(message), LONGEST_LINE)


def printable(text: str) -> str:
    """A file's own control characters must not reach the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
