"""Which 15 links make 10 nodes best connected?

A link's row is +1 at one end and -1 at the other, so a design's information is the network's Laplacian. That
is always singular, so the target is the contrasts between the nodes, which only a connected network
estimates. E then maximises the algebraic connectivity, D the number of spanning trees, and A minimises the
total resistance.
"""

import numpy as np
import phidesign
from scipy.linalg import helmert
from scipy.sparse.csgraph import connected_components

tails, heads = np.triu_indices(10, 1)
edges = np.eye(10)[tails] - np.eye(10)[heads]

parts = connected_components(edges.T @ edges, directed=False)[0]
if parts > 1:
    print(f"Algebraic connectivity 0. Even with every link, the network is in {parts} separate parts.")
else:
    design = phidesign.select(edges, 15, "E", target=helmert(edges.shape[1]).T, rng=0)
    print("Links:", *(f"{tails[edge]}-{heads[edge]}" for edge in design.indices))
    found, most = 1 / design.value, 1 / design.bound
    print(f"Algebraic connectivity {found:.3f}. No 15 links can give more than {most:.3f}.")
