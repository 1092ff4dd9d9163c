"""The package's own form of a problem, for tests and benchmarks of single stages."""

from phidesign._base.call import Call
from phidesign._problem.pose import pose
from phidesign._problem.specification import Keywords, read_specification


def posed(rows, k, p, call=None, **keywords):
    call = call or Call(threads=1)
    return pose(read_specification(rows, p, Keywords(**keywords), call), k, call, whole_runs=True)
