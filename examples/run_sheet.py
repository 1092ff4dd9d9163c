"""From factors to a run sheet. With a file name as its argument, it also saves a picture of the design."""

import sys

import phidesign
from phidesign import Range, Space

# The product would burn if it were both hot and slow.
space = Space(
    temp=Range(150, 200), time=Range(10, 40, step=5), catalyst=["A", "B"], where="temp + time <= 220"
)

design = phidesign.select(space, 12, model="quadratic", rng=0)
print(design.headline)
print(design.run_sheet("yield").to_string(index=False, na_rep=""))

if __name__ == "__main__" and sys.argv[1:]:
    design.plot_overview().savefig(sys.argv[1], dpi=80)
