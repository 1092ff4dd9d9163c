"""pysensors on a covariance's first k modes, which prints its seconds and its sites.

Its arguments are a file with the covariance, and k. It needs pysensors, and not phidesign.
"""

import sys
import time

import numpy as np
from pysensors import SSPOR
from pysensors.basis import SVD

if __name__ == "__main__":
    covariance, k, start = np.load(sys.argv[1]), int(sys.argv[2]), time.perf_counter()
    sites = SSPOR(SVD(k, random_state=0), n_sensors=k).fit(covariance, seed=0).get_selected_sensors()
    print(time.perf_counter() - start, *sites)
