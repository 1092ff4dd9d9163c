"""The package's own form of a problem, for tests and benchmarks of single stages."""

from phidesign._base.call import Call
from phidesign._bounds.lists import ListBounds
from phidesign._input.reading import Keywords, read_specification
from phidesign._problem.presolve import presolve
from phidesign._solve.search import Search
from phidesign._solve.tuning import shortlist_length


def posed(rows, k, p, call=None, **keywords):
    call = call or Call(threads=1)
    return presolve(read_specification(rows, p, Keywords(**keywords), call), k, call, whole_runs=True)


def searching(problem, call, seed, effort, start_kind="exchange"):
    """A list's search, not yet run. Its first improver is the swaps."""
    search = Search(
        problem, ListBounds(problem, call, entering=shortlist_length(problem)), call, seed, 1e-6, effort
    )
    search.improvers[0].core.start_kind = start_kind
    return search
