"""Which doses show an Emax curve best, when the dose of half the effect may be anywhere from 5 to 100?

A design for one guess is poor if that guess is wrong. A design for the whole range gives up a little at the
guess, and is far safer.
"""

import phidesign
import scipy.stats


def emax(table, base, effect, half):
    return base + effect * table.dose / (half + table.dose)


doses = phidesign.grid(dose=range(151))
guess = phidesign.Nonlinear(emax, {"base": 0, "effect": 1, "half": 75})
unsure = phidesign.Nonlinear(emax, {"base": 0, "effect": 1, "half": scipy.stats.loguniform(5, 100)})

local = phidesign.select(doses, 24, model=guess, replicates=True, rng=0)
robust = phidesign.select(doses, 24, model=unsure, replicates=True, rng=0)
graded = phidesign.evaluate(doses, local.indices, model=unsure, replicates=True)

for name, design in (("For half = 75", graded), ("For half from 5 to 100", robust)):
    print(f"{name}, patients at each dose: {design.runs.dose.value_counts(sort=False).to_dict()}")
    print(f"  {design.weakness}.")
print(robust.headline)
