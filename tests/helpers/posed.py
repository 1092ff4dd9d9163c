"""The package's own form of a problem, for tests and benchmarks of single stages."""

from phidesign._base.call import Call
from phidesign._input.reading import Keywords, read_specification
from phidesign._problem.presolve import presolve


def posed(rows, k, p, call=None, **keywords):
    call = call or Call(threads=1)
    return presolve(read_specification(rows, p, Keywords(**keywords), call), k, call, whole_runs=True)
