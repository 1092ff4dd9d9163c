"""A user's pickle may hold one of our functions, as a scikit-learn pipeline or a `functools.partial` does."""

import pickle

import phidesign
import pytest

from tests.helpers.processes import in_a_new_process

# Where the releases of format 1 said that each function was.
FORMER = {
    "evaluate": "_evaluate",
    "grid": "_tables.grids",
    "model_matrix": "_model_matrix",
    "phi": "_phi",
    "randomized_exchange": "_exchange",
    "read_table": "_read_table",
    "relax": "_relax",
    "select": "_select",
    "simplex": "_tables.simplex",
    "sweep": "_select",
}


def stored(module, name):
    return f"c{module}\n{name}\n.".encode()


@pytest.mark.parametrize(("name", "module"), FORMER.items())
def test_a_function_opens_from_its_former_path_and_is_stored_by_its_public_one(name, module):
    function = getattr(phidesign, name)
    assert pickle.loads(stored(f"phidesign.{module}", name)) is function
    assert pickle.dumps(function, 0).startswith(stored("phidesign", name)[:-1])


def test_it_opens_before_the_package_is_imported():
    code = f"import pickle; print(pickle.loads({stored('phidesign._tables.grids', 'grid')!r}).__name__)"
    assert in_a_new_process(code).strip() == "grid"
