"""When should a reaction A → B → C be sampled, if each sample gives the amounts of both A and B?

The amounts come from an ODE's solver. One solution serves all the times that it is asked about.
"""

import numpy as np
import phidesign
import scipy.integrate


def amounts(table, first, most, half):
    """A turns into B at the rate `first`. An enzyme takes B away, at a rate that saturates."""

    def rates(_, state):
        a, b = state
        return [-first * a, first * a - most * b / (half + b)]

    path = scipy.integrate.solve_ivp(rates, (0, 24), [1, 0], rtol=1e-9, atol=1e-12, dense_output=True)
    return path.sol(table.hours).T


model = phidesign.Nonlinear(amounts, {"first": 0.7, "most": 0.2, "half": 0.3}, sd=[0.02, 0.01])
times = phidesign.Space(hours=phidesign.Range(0, 24, step=0.25))

design = phidesign.select(times, 6, model=model, replicates=False, rng=0)
even = phidesign.evaluate(times, {"hours": np.linspace(4, 24, 6)}, model=model, replicates=False)

print(f"Sample at {design.runs.hours.tolist()} hours.")
print(design.diagnostics())
print(f"A sample every four hours is {design.value / even.value:.0%} as efficient.")
