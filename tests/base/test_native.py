"""The choice of build, and the passes over the pool."""

import os
import subprocess
import sys

import numpy as np
import pytest
from phidesign._base import native

from tests.helpers import pools


def in_new_process(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("name", native.available())
def test_the_environment_picks_the_build(name):
    result = in_new_process(
        "from phidesign._base import native; print(native.core.__name__)", PHIDESIGN_INSTRUCTION_SET=name
    )
    assert result.stdout.strip() == f"phidesign._core_{name}"


def test_an_unknown_build_is_refused():
    result = in_new_process("import phidesign", PHIDESIGN_INSTRUCTION_SET="mmx")
    assert "ImportError: PHIDESIGN_INSTRUCTION_SET is 'mmx'" in result.stderr


def without_builds(names, **environment):
    """Imports the package as if these builds had not been compiled."""
    code = f"import sys; sys.modules.update(('phidesign._core_' + name, None) for name in {names})\n"
    return in_new_process(code + "import phidesign; print(phidesign.instruction_set)", **environment)


def test_any_one_build_is_enough():
    best = native.available()[-1]
    others = [name for name in native.INSTRUCTION_SETS if name != best]
    assert without_builds(others, PHIDESIGN_INSTRUCTION_SET="").stdout.strip() == best


@pytest.mark.skipif(native.available()[-1] == "baseline", reason="there is no other build to fall back on")
def test_a_build_that_was_not_compiled_is_replaced_aloud():
    result = without_builds(["baseline"], PHIDESIGN_INSTRUCTION_SET="baseline")
    assert result.stdout.strip() == native.available()[-1]
    assert "'baseline', which was not compiled" in result.stderr


def test_a_package_without_its_core_says_so():
    assert "core is missing" in without_builds(native.INSTRUCTION_SETS).stderr


def test_every_module_imports_or_says_that_the_cpu_cannot_run_it():
    code = """import importlib, pkgutil, phidesign
for module in pkgutil.walk_packages(phidesign.__path__, "phidesign."):
    try:
        importlib.import_module(module.name)
        print(module.name, "imported")
    except ImportError as error:
        print(module.name, error)"""
    result = in_new_process(code)
    assert result.returncode == 0, result.stderr
    outcomes = dict(line.split(" ", 1) for line in result.stdout.splitlines())
    assert {"phidesign.__main__", native.core.__name__, "phidesign._cli.main"} <= outcomes.keys()
    for name, outcome in outcomes.items():
        build = name.partition("._core_")[2]
        assert outcome.startswith("This CPU cannot" if build not in ("", *native.available()) else "imported")


def test_heavy_dependencies_wait_until_they_are_needed():
    # An old scipy.linalg loads scipy.sparse itself.
    code = "import scipy.linalg, sys; old = {*sys.modules}; import phidesign; print(*{*sys.modules} - old)"
    loaded = in_new_process(code).stdout.split()
    heavy = {
        "click",
        "cvxpy",
        "dask",
        "formulaic",
        "matplotlib",
        "narwhals",
        "pandas",
        "scipy.optimize",
        "scipy.sparse",
        "tqdm",
    }
    assert "phidesign" in loaded
    assert not heavy.intersection(loaded)


@pytest.mark.parametrize(
    "layout", [np.ascontiguousarray, np.asfortranarray, np.float32, lambda rows: rows[::-1]]
)
def test_passes_equal_numpy_on_any_number_of_threads(core, layout):
    rows, factor = layout(pools.gaussian(50_001, 19)), pools.gaussian(19, 7, seed=1)
    exact = rows.astype(float)
    scores = ((exact @ factor) ** 2).sum(axis=1)
    grams = []
    for threads in (1, 3):
        indices, best = core.best_scores(rows, factor, 100, 0, threads, lambda: None)
        np.testing.assert_array_equal(indices, np.argsort(-scores)[:100])
        np.testing.assert_allclose(best, scores[indices], rtol=1e-13)
        peaks, gram = core.survey(rows, threads, lambda: None)
        np.testing.assert_array_equal(peaks, np.abs(exact).max(axis=0))
        np.testing.assert_allclose(gram, exact.T @ exact, atol=1e-8)
        grams.append(gram)
    np.testing.assert_array_equal(*grams)


def test_the_seed_spreads_ties_over_the_pool(core):
    rows = pools.cube(2, 12)
    first, second = (core.best_scores(rows, np.eye(12), 200, seed, 1, lambda: None)[0] for seed in (0, 1))
    assert len(np.intersect1d(first, second)) < 40
    assert np.abs(rows[first].mean(axis=0)).max() < 0.3
