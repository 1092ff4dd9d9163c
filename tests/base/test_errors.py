"""Errors and warnings as data: the arguments that they name."""

import pickle
import subprocess
import sys

import numpy as np
import phidesign
import pytest
from phidesign import InputError, InputTypeError, PhiDesignWarning
from phidesign._base.errors import LONGEST_MESSAGE, Argument, Message, arg, either, warn

ROWS = np.c_[np.ones(5), np.arange(5)]


def named(worded):
    return [part[:2] for part in worded.parts if isinstance(part, Argument)]


@pytest.mark.parametrize(
    ("keywords", "argument", "start"),
    [
        ({"k": 2.5}, "k", "k must be a whole number"),
        ({"k": 9}, "k", "k = 9 is more than"),
        ({"time_limit": "soon"}, "time_limit", "time_limit must be a finite number"),
        ({"criterion": "Q"}, "criterion", "criterion must be"),
        ({"rng": -1}, "rng", "rng must be"),
        ({"prior": [1, 2, 3]}, "prior", "prior must be a number"),
        ({"replicates": 0}, "replicates", "replicates must be"),
        ({"constraints": phidesign.Budget([1, 2], 3)}, "constraints", "The costs of the Budget in con"),
    ],
)
def test_an_error_has_its_argument_and_pythons_spelling(keywords, argument, start):
    with pytest.raises((InputError, InputTypeError)) as caught:
        phidesign.select(ROWS, **{"k": 3} | keywords)
    assert caught.value.argument == argument
    assert f"{caught.value}".startswith(start)
    assert caught.value.args == (str(caught.value),)


def test_a_warning_has_its_argument():
    with pytest.warns(PhiDesignWarning, match="^effort has no effect beside time_limit") as caught:
        phidesign.select(ROWS, 2, effort=2, time_limit=0.01)
    assert caught[0].message.argument == "effort"


def test_words_for_one_front_end_are_no_argument():
    error = InputError(f"Cell 3 is empty; {either('use fillna', 'fill it')}.")
    assert (str(error), error.argument) == ("Cell 3 is empty; use fillna.", None)


def test_arguments_outlast_wrapping_and_abridging():
    def wrap(action):
        try:
            raise InputError(f"{'a' * 400} {arg('keep', ['x', 'y'])} {'b' * 400}")
        except InputError as error:
            return action(f"First. {error} Then {arg('k', 3)}.")

    error = wrap(InputError)
    assert len(str(error)) <= LONGEST_MESSAGE
    assert ("keep" in str(error), str(error).endswith("bbb Then k=3.")) == (False, True)
    assert named(error) == [("keep", ["x", "y"]), ("k", 3)]
    with pytest.warns(PhiDesignWarning) as caught:
        wrap(warn)
    assert named(caught[0].message) == named(error)


def test_an_error_from_another_process_has_its_arguments():
    program = (
        "import pickle, sys; from phidesign._base.errors import InputError, arg; "
        "sys.stdout.buffer.write(pickle.dumps(InputError('Pass ' + arg('keep', 'id'))))"
    )
    error = pickle.loads(subprocess.check_output([sys.executable, "-c", program]))
    assert (type(error), str(error), named(error)) == (InputError, "Pass keep='id'", [("keep", "id")])


def test_a_designs_notes_are_plain_text_and_are_stored_as_that():
    design = phidesign.evaluate(ROWS, [0, 4], constraints=phidesign.Budget(np.ones(5), 2), include=[2])
    assert design.reason == "the runs lack candidate 2, which is in include"
    assert named(Message(f"Since {design.reason}.", design.reason)) == [("include", None)]
    stored = pickle.dumps(design)
    assert b"errors" not in stored
    assert pickle.loads(stored).reason == design.reason
