import contextlib
import re
import shlex
import subprocess
import sys

import phidesign
import pytest
from phidesign._cli.main import command

from tests.helpers import manual

TEXTS = {page.name: page.read_text(encoding="utf-8") for page in manual.PAGES}
SCRIPTS = sorted({line for text in TEXTS.values() for line in re.findall(r"python (examples/[^`\n]+)", text)})


@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if manual.EXAMPLE.search(text)])
def test_a_page_shows_what_its_examples_print(name):
    report = manual.differences(manual.outputs(TEXTS[name], name))
    assert not report, f"{report}\n`python -m tests.helpers.manual --write` brings the pages up to date."


@pytest.mark.parametrize("name", TEXTS)
def test_no_example_stands_where_it_would_not_be_run(name):
    assert not re.search(r"^```(py|pycon|python3|bash|shell|console)$|^ +```", TEXTS[name], re.MULTILINE)
    assert not re.search(r"`phidesign \w+ [^`]+`", TEXTS[name])


@pytest.mark.slow
@pytest.mark.parametrize("line", SCRIPTS)
def test_a_script_runs_as_the_manual_gives_it(line):
    with manual.in_a_copy():
        assert subprocess.run([sys.executable, *shlex.split(line)], check=True, capture_output=True).stdout


@pytest.mark.slow
def test_the_commands_in_the_help_run_in_the_folder_of_examples():
    helps = [own.help for own in (command, *command.commands.values())]
    with manual.in_a_copy(), contextlib.chdir("examples"):
        for text in helps:
            assert manual.commands_in(text)
            manual.run_commands(text)


def test_the_table_of_what_combines_is_the_plans():
    text = TEXTS["combining.md"]
    assert manual.with_combinations(text) == text, "`python -m tests.helpers.manual --write` writes it."
    assert manual.with_combinations(text.replace("| **no** |", "| yes |")) == text


def test_the_manual_lists_every_public_name():
    listed = re.findall(r"::: phidesign\.(\w+)", TEXTS["api.md"])
    assert {*listed, "instruction_set"} == set(phidesign.__all__)


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("8  runs: 97.90%,  81%, -0.25\nA", True),
        ("8 runs: 97.75%, 82%, -0.26\nA", True),
        ("9 runs: 97.90%, 81%, -0.25\nA", False),
        ("8 runs: 96.90%, 81%, -0.25\nA", False),
        ("8 runs: 97.90%, 83%, -0.25\nA", False),
        ("8 runs: 97.90%, 81%, -0.27\nA", False),
        ("8 runs: 97.90%, 81%, 0.25\nA", False),
        ("8 runs: 97.90%, 81%, -0.25\nB", False),
        ("8 runs: 97.90%, 81%, -0.25 A", False),
        ("8 runs: 97.90%, 81%, -0.25\nA 1.5", False),
        ("", False),
    ],
)
def test_only_spaces_and_last_digits_may_differ(printed, expected):
    assert manual.agrees("8 runs: 97.90%, 81%, -0.25\nA\n", printed) == expected


def test_a_stale_output_is_noticed_and_refreshed():
    page = "```python\nx = 2\n```\n\nThen:\n\n```python\nprint(x + 1)\n```\n\n```text\n{}\n```\n"
    found = manual.outputs(page.format(4))
    assert "-4\n+3\n" in manual.differences(found)
    assert manual.refreshed(page.format(4), found) == page.format(3)


@pytest.mark.parametrize(
    "page", ["```python\nprint(1)\n```\n", "```sh\nphidesign select missing.csv -k 4 --model linear\n```\n"]
)
def test_an_output_that_is_left_out_or_a_command_that_fails_is_noticed(page):
    with pytest.raises(AssertionError):
        manual.outputs(page)
