"""Which eight sets of three products should a survey show, to learn what people value?

A person picks one of a set with probability p ∝ exp(utility). The information of that choice is
Σ p (x − x̄)(x − x̄)ᵀ over the set, which is that of three readings of 2√p. So each set is a bundle of three
rows.
"""

from itertools import combinations

import numpy as np
import phidesign

products = phidesign.grid(price=[1, 2, 3], organic=[0, 1], local=[0, 1], large=[0, 1])
triples = np.array(list(combinations(range(len(products)), 3)))
options = products.iloc[triples.ravel()].assign(question=np.repeat(np.arange(len(triples)), 3))


def root_chance(table, price, organic, local, large):
    appeal = np.exp(price * table.price + organic * table.organic + local * table.local + large * table.large)
    return 2 * np.sqrt(appeal / appeal.groupby(table.question).transform("sum"))


model = phidesign.Nonlinear(root_chance, {"price": -0.8, "organic": 0.5, "local": 0.3, "large": 0.4})
design = phidesign.select(options, 8, model=model, bundle="question", rng=0)

drawn = np.random.default_rng(0).choice(len(triples), 8, replace=False)
at_random = phidesign.evaluate(options, drawn, model=model, bundle="question")

print(design.runs.to_string(index=False))
print(design.headline)
print(f"Eight sets drawn at random are {design.value / at_random.value:.0%} as efficient.")
