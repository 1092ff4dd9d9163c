"""An oven holds four samples at one temperature, and there is time for seven loads. What does it cost to plan
as if each run had the oven to itself?

Such a plan is run by sorting it by temperature. Its standard errors then promise more than the runs deliver,
and a plan that knows of the loads does better with the same work.
"""

import numpy as np
import phidesign
from phidesign import Blocks, Space

space = Space(temp=[150, 175, 200], time=[10, 25, 40], thickness=[1, 2, 3])
ovens = Blocks([4] * 7, ratio=1, hard=["temp"])

planned = phidesign.select(space, model="quadratic", blocks=ovens, rng=0)

# Without blocks, a quota for each temperature is the way to get a plan that fills whole loads.
whole_loads = phidesign.Quota("temp", at_least={150: 12, 175: 4, 200: 12})
promised = phidesign.select(space, 28, model="quadratic", constraints=whole_loads, rng=0)
rng = np.random.default_rng(0)
sheets = [promised.runs.sample(frac=1, random_state=rng).sort_values("temp", kind="stable") for _ in range(9)]
graded = [phidesign.evaluate(space, sheet, model="quadratic", blocks=ovens) for sheet in sheets]
delivered = sorted(graded, key=lambda design: design.value)[len(graded) // 2]

print(f"{'standard errors':20}{'promised':>10}{'delivered':>11}{'with blocks':>13}")
errors = [design.standard_errors for design in (promised, delivered, planned)]
for term, first, second, third in zip(planned.terms, *errors, strict=True):
    print(f"{term:20}{first:10.2f}{second:11.2f}{third:13.2f}")
print(f"\nA typical plan that ignores the loads is {planned.value / delivered.value:.0%} as efficient.")
print(planned.headline)
