"""pysensors' pivoted QR on the rows of a covariance's factor, which prints its seconds and its sites.

Its arguments are a file with that factor, and k. It needs pysensors, and not phidesign.
"""

import sys
import time

import numpy as np
from pysensors.optimizers import QR

if __name__ == "__main__":
    factor, start = np.load(sys.argv[1]), time.perf_counter()
    sites = QR().fit(factor).get_sensors()[: int(sys.argv[2])]
    print(time.perf_counter() - start, *sites)
