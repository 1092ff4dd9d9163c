"""pyoptex on a layout of random blocks, which prints its designs as `pyoptex_peer.py` does.

Its argument is the keywords of `main`, in JSON. It needs pyoptex, and not phidesign.
"""

import json
import sys

import numpy as np
from pyoptex.doe.fixed_structure import Factor, RandomEffect, cov, create_parameters, default_fn, metric
from pyoptex.doe.fixed_structure.optimize import optimize
from pyoptex.utils.model import model2Y2X, partial_rsm_names
from pyoptex_peer import KINDS, restart


def main(names: list, levels: list, model: str, k: int, blocks: list, drift: bool, seconds: float) -> None:
    """Each of the `blocks` is the block of every run, and the hard factors. All ratios are 1."""
    effects = [(RandomEffect(np.array(labels), ratio=1), hard) for labels, hard in blocks]
    held = {name: effect for effect, hard in effects for name in hard}
    factors = [Factor(name, held.get(name), type="continuous", levels=np.array(levels)) for name in names]
    rows = model2Y2X(partial_rsm_names(dict.fromkeys(names, KINDS[model])), factors)
    measure = metric.Dopt(cov=cov.cov_time_trend(k, k)) if drift else metric.Dopt()
    parameters = create_parameters(factors, default_fn(factors, measure, rows), k)
    # In version 1.2.1, `block_effects` fails beside another number of effects with hard factors.
    covariance = np.eye(k) + sum(np.equal.outer(labels, labels) for labels, _ in blocks)
    restart(optimize, parameters._replace(Vinv=np.linalg.inv(covariance)[None]), seconds)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
