"""Bad input is refused with its cause and its cure, and good input in any form is taken."""

import math

import numpy as np
import phidesign
import pytest
import scipy.sparse
from phidesign import InputError, InputTypeError

from tests.helpers import pools

ROWS = pools.gaussian(20, 3)
ENTRY_POINTS = {
    "select": lambda rows: phidesign.select(rows, 5),
    "relax": lambda rows: phidesign.relax(rows, 5),
    "evaluate": lambda rows: phidesign.evaluate(rows, [0, 1, 2, 3]),
    "randomized_exchange": lambda rows: phidesign.randomized_exchange(rows, 5, 1, 0.1),
}


def with_entry(value, dtype=float):
    rows = ROWS.astype(dtype)
    rows[7, 2] = value
    return rows


@pytest.mark.parametrize("call", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
@pytest.mark.parametrize(
    ("rows", "error", "message"),
    [
        (with_entry(np.nan), InputError, "nan at row 7, column 2"),
        (with_entry(-np.inf, np.float32), InputError, "-inf at row 7, column 2"),
        (with_entry(None, object), InputTypeError, r"None at \(7, 2\)"),
        (with_entry("a", object), InputTypeError, r"'a' at \(7, 2\)"),
        (np.ma.masked_invalid(with_entry(np.nan)), InputError, r"masked entry at \(7, 2\)"),
        (ROWS + 1j, InputTypeError, "real numbers"),
        (None, InputTypeError, "real numbers"),
        (scipy.sparse.coo_array((10**9, 10**4)), InputError, "sparse matrix candidates.*memory"),
        (ROWS[:, 0], InputError, "reshape"),
        (ROWS[None, None], InputError, r"shape \(1, 1, 20, 3\)"),
        (ROWS[:0], InputError, "at least one row"),
        ([[1, 2], [3]], InputError, "differ in length"),
        (ROWS * 1e200, InputError, "Rescale"),
        (ROWS * 1e-200, InputError, "Rescale"),
        (ROWS * [1, 0, 1], InputError, "rank 2 of 3.*column 1 is all zeros"),
        (
            np.column_stack([ROWS, ROWS[:, 0] - 1e6 * ROWS[:, 2]]),
            InputError,
            "rank 3 of 4.*columns 0, 2 and 3 are",
        ),
    ],
)
def test_bad_candidates(call, rows, error, message):
    with pytest.raises(error, match=message):
        call(rows)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"k": None}, InputError, "k is missing"),
        ({"k": 2}, InputError, "k = 2 runs cannot estimate 3 terms. The smallest k that works is 3"),
        *[({"k": k}, InputError, "20 candidates.*replicates=True") for k in (21, 10**13)],
        ({"k": 10**12, "replicates": True}, InputError, "limit"),
        *[({"k": k}, InputError, "k must be a whole number") for k in (0, -3, 4.5, math.nan, math.inf)],
        *[({"k": k}, InputTypeError, "k must be a whole number") for k in ("5", True, [5])],
        *[({"criterion": p}, InputError, "criterion must be") for p in (-1, math.nan, "Q", "")],
        *[({"criterion": p}, InputTypeError, "criterion must be") for p in (None, True, [None])],
        *[({"eps": eps}, InputError, "eps must be") for eps in (0, -0.1, 1, math.nan)],
        *[({"effort": effort}, InputError, "effort must be") for effort in (0, math.inf, math.nan)],
        *[({"time_limit": seconds}, InputError, "time_limit must be") for seconds in (0, -1, math.inf)],
        ({"threads": 0}, InputError, "threads must be"),
        ({"replicates": "no"}, InputTypeError, "replicates must be"),
        ({"progress": "yes"}, InputTypeError, "progress must be"),
        ({"rng": -1}, InputError, "rng must be"),
        ({"rng": "seed"}, InputTypeError, "rng must be"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        phidesign.select(ROWS, **{"k": 5} | options)


def test_bad_options_of_the_other_functions():
    for options, message in [
        ({"tol": 0}, "tol"),
        ({"solver": "x"}, "solver"),
        ({"solver": "cvxpy", "criterion": 1e-9}, "express"),
    ]:
        with pytest.raises(InputError, match=message):
            phidesign.relax(ROWS, 5, **options)
    for arguments, message in [
        ((5, -1, 0.1), "p must be"),
        ((5, 1, 1.5), "eps must be"),
        ((2, 1, 0.1), "smallest k"),
    ]:
        with pytest.raises(InputError, match=message):
            phidesign.randomized_exchange(ROWS, *arguments)


def test_cvxpy_is_not_given_a_pool_that_would_exhaust_memory():
    with pytest.raises(InputError, match="too many for solver='cvxpy'"):
        phidesign.relax(pools.gaussian(6000, 100), 200, solver="cvxpy")


def test_dependent_candidates_are_not_blamed_on_k():
    with pytest.raises(InputError, match=r"rank 2 of 3.*columns 0 and 2 are dependent"):
        phidesign.select(pools.linear(np.array([[-1.0, -1], [1, -1]])), 11, replicates=True)


def test_columns_are_named_when_they_have_names():
    import pandas as pd

    table = pd.DataFrame(ROWS, columns=["a", "b", "c"], index=range(100, 120))
    with pytest.raises(InputError, match="columns 'a', 'b' and 'total' are dependent"):
        phidesign.select(table.assign(total=table.a + table.b), 5)
    with pytest.raises(InputError, match=r"row 0 \(index 100\), column 'b'"):
        phidesign.select(table.assign(b=np.nan), 5)
    design = phidesign.select(table, 5, rng=0, effort=0.1)
    pd.testing.assert_frame_equal(design.runs, table.iloc[design.indices])


WHOLE = np.round(4 * pools.gaussian(600, 4))
FORMS = {
    "list": WHOLE.tolist(),
    "integer": WHOLE.astype(np.int16),
    "single": WHOLE.astype(np.float32),
    "fortran": np.asfortranarray(WHOLE),
    "strided": np.repeat(WHOLE[::-1], 2, axis=1)[::-1, ::2],
    "swapped": WHOLE.astype(">f8"),
    "object": WHOLE.astype(object),
    "read-only": np.broadcast_to(WHOLE, WHOLE.shape),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_gives_the_same_design_and_is_left_unchanged(core, form):
    design = phidesign.select(form, 8, "A", rng=0, effort=0.05)
    expected = phidesign.select(WHOLE, 8, "A", rng=0, effort=0.05)
    np.testing.assert_array_equal(design.indices, expected.indices)
    assert design.bound == pytest.approx(expected.bound, rel=1e-9)
    assert type(design.runs) is type(form)
    np.testing.assert_array_equal(design.runs, WHOLE[design.indices])
    np.testing.assert_array_equal(form, WHOLE)


@pytest.mark.parametrize("kind", [scipy.sparse.csr_array, scipy.sparse.coo_matrix, scipy.sparse.lil_array])
@pytest.mark.parametrize("model", [None, "linear"])
def test_a_sparse_pool_that_fits_in_memory_is_read(kind, model):
    options = {"model": model, "rng": 0, "effort": 0.05}
    design = phidesign.select(kind(WHOLE), 8, existing=kind(WHOLE[:2]), **options)
    expected = phidesign.select(WHOLE, 8, existing=WHOLE[:2], **options)
    np.testing.assert_array_equal(design.runs.toarray(), expected.runs)
    graded = phidesign.evaluate(kind(WHOLE), design.runs, existing=WHOLE[:2], model=model)
    assert graded.value == pytest.approx(expected.value)
    assert "<td>" in design._repr_html_()
