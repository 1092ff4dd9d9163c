"""Working in the candidates' span hides no rank that they or a design lack."""

import math

import numpy as np
import phidesign
import pytest

TAILS, HEADS = np.triu_indices(10, 1)
EDGES, INSIDE = np.eye(10)[TAILS] - np.eye(10)[HEADS], (TAILS < 5) == (HEADS < 5)


def test_the_summary_gives_the_rank():
    assert "at rank 8 of 10" in phidesign.select(EDGES[INSIDE], 15, on_singular="project").headline
    assert "rank" not in phidesign.select(np.eye(3), 3, on_singular="project").headline


def test_a_design_of_lower_rank_than_its_candidates_is_singular():
    assert phidesign.evaluate(EDGES, np.flatnonzero(INSIDE), "E", on_singular="project").value == math.inf


def test_copies_of_a_column_have_no_standard_errors():
    table = phidesign.grid(a=[-1, 1], b=[-1, 1]).assign(c=lambda t: t.a)
    design = phidesign.select(table, 4, model="linear", on_singular="project")
    assert design.standard_errors.tolist() == pytest.approx([0.5, math.inf, 0.5, math.inf])
