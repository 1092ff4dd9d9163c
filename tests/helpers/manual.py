"""Runs the examples in the README and the manual, and compares what they print with what the pages show.

An example is a `python` block, or an `sh` block of `phidesign` commands. A `text` block straight after it is
its output. The examples of one page run in order, and share their variables and a folder.

`python -m tests.helpers.manual` lists the outputs that differ, and with `--write` it brings them up to date.
"""

import argparse
import contextlib
import difflib
import io
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

from click.testing import CliRunner
from phidesign._cli.main import command
from phidesign._solve.plan import CONFLICTS, Feature

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

EXAMPLE = re.compile(
    r"^```(?P<language>python|sh)\n(?P<code>.*?)^```\n(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)
COMBINATIONS = re.compile(r"(?<=<!-- Written from the plan. -->\n\n)(?:\|.*\n)*")
# A number with a decimal point, or a percentage. Any other number is a count or a setting, and is exact.
ROUNDED = re.compile(r"(\d+\.\d+|\d+(?=%))")
# A search stops refining its bound once that hardly matters, so an efficiency moves by this much.
TOLERANCE = 0.005


@dataclass(frozen=True)
class Output:
    """What one example printed, beside the text that its page shows between `start` and `end`."""

    printed: str
    shown: str
    start: int
    end: int


def agrees(shown, printed):
    """Whether the lines have the same words, and their rounded numbers are close."""

    def pieces(text):
        return ROUNDED.split("\n".join(" ".join(line.split()) for line in text.strip().splitlines()))

    def close(old, new):
        last_place = 10.0 ** -len(old.partition(".")[2])
        return abs(float(old) - float(new)) <= max(1.01 * last_place, TOLERANCE * float(old))

    old, new = pieces(shown), pieces(printed)
    return old[::2] == new[::2] and all(map(close, old[1::2], new[1::2]))


def commands_in(text):
    """The lines that call `phidesign`, with continued lines joined."""
    return re.findall(r"^ *phidesign +(.+)$", text.replace("\\\n", " "), re.MULTILINE)


def run_commands(text):
    """What the commands in a text write to standard output. Their summaries go to standard error."""
    printed = ""
    for line in commands_in(text):
        result = CliRunner().invoke(command, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == 0, f"phidesign {line}\n{result.stderr}"
        printed += result.stdout
    return printed


@contextlib.contextmanager
def in_a_copy():
    """Works in a temporary folder that has a copy of `examples/`, as the top of a clone does."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        yield


def outputs(text, name="a page"):
    """Runs a page. Python that prints must show its output, while a command may leave that out."""
    found, variables = [], {}
    with in_a_copy():
        for example in EXAMPLE.finditer(text):
            if example["language"] == "sh":
                printed = run_commands(example["code"])
            else:
                # The padding gives a traceback the line numbers of the page.
                code = "\n" * text.count("\n", 0, example.start("code")) + example["code"]
                with contextlib.redirect_stdout(io.StringIO()) as stream:
                    exec(compile(code, name, "exec"), variables)
                printed = stream.getvalue()
                assert example["shown"] is not None or not printed, f"{name} does not show:\n{printed}"
            if example["shown"] is not None:
                printed = "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
                found.append(Output(printed, example["shown"], *example.span("shown")))
    return found


def differences(found):
    """A diff of each output that does not agree with its page."""
    return "".join(
        line
        for own in found
        if not agrees(own.shown, own.printed)
        for line in difflib.unified_diff(
            own.shown.splitlines(keepends=True), own.printed.splitlines(keepends=True), "shown", "printed"
        )
    )


def refreshed(text, found):
    for own in reversed(found):
        text = text[: own.start] + own.printed + text[own.end :]
    return text


def with_combinations(text):
    """With the table of what combines from the plan. Each pair stands in both of its rows."""

    def cell(row):
        refused = (other.value[0] for other in features if frozenset((row, other)) in CONFLICTS)
        return "; ".join(refused) or "nothing"

    features = list(Feature)
    lines = [["", "refused with"], ["---"] * 2, *([row.value[0], cell(row)] for row in features)]
    table = "".join(f"| {' | '.join(line)} |\n".replace("  ", " ") for line in lines)
    return COMBINATIONS.sub(lambda _: table, text)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES)
    parser.add_argument("--write", action="store_true", help="put what is printed into the pages")
    given = parser.parse_args()
    warnings.simplefilter("error", UserWarning)
    stale = False
    for page in given.pages:
        text = page.read_text(encoding="utf-8")
        found = outputs(text, str(page))
        if report := differences(found):
            print(page, report, sep="\n")
            stale = True
        if given.write and (fresh := with_combinations(refreshed(text, found))) != text:
            page.write_text(fresh, encoding="utf-8")
    sys.exit(stale and not given.write)


if __name__ == "__main__":
    main()
