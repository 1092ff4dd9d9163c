"""A whole study: from factors to a sheet, to results and a fit, and on to a second batch.

The bench is simulated. With a folder as its argument, it leaves the sheets and the reports there.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import phidesign
from phidesign import Range, Space

rng = np.random.default_rng(1)
space = Space(temp=Range(150, 200, step=5), time=Range(10, 40, step=5), catalyst=["A", "B"])


def bench(sheet):
    """The yield has a noise of 1, and peaks inside the range of temperature."""
    temp, time = (sheet.temp - 175) / 25, (sheet.time - 25) / 15
    truth = 70 + 2 * temp + 1.5 * time + 3 * (sheet.catalyst == "B") - 4 * temp**2
    return (truth + rng.standard_normal(len(sheet))).round(1)


def fit(results, model):
    """By least squares, in coded units. The runs have the factors' ends, so the coding is the space's."""
    coded = phidesign.model_matrix(results[["temp", "time", "catalyst"]], model)
    estimates, squares, *_ = np.linalg.lstsq(coded.rows, results["yield"])
    noise = np.sqrt(squares[0] / (len(results) - len(coded.terms)))
    errors = noise * phidesign.evaluate(space, results, model=model).standard_errors
    return pd.DataFrame({"estimate": estimates, "error": errors}, coded.terms)


def study(folder):
    sizes = phidesign.sweep(space, range(6, 17, 2), model="linear", rng=0)
    first = sizes.smallest(power=0.8, effect=2)
    print(f"{len(first.indices)} runs are the fewest with 80% power:", first.power().round(2), sep="\n")
    print("\nThey cannot show curvature:", first.aliases("quadratic"), sep="\n")
    first.run_sheet("yield", path=folder / "first.xlsx")
    first.report(folder / "first.html", "yield")

    # The sheet comes back from the bench with its last column filled in.
    results = phidesign.read_table(folder / "first.xlsx")
    results["yield"] = bench(results)
    print("\nThe first fit:", fit(results, "linear").round(2), sep="\n")

    # A second batch adds what a quadratic needs. At this size, a square has a coefficient of 2.
    more = phidesign.sweep(space, range(2, 13, 2), "I", model="quadratic", existing=results, rng=0)
    second = more.smallest(power=0.8, effect=4)
    sheet = second.run_sheet("yield", path=folder / "second.xlsx")
    second.report(folder / "second.html", "yield", effect=4)
    sheet["yield"] = bench(sheet)
    both = fit(pd.concat([results, sheet], ignore_index=True), "quadratic")
    print("\nThe second batch:", sheet.to_string(index=False), "\nThe fit to both:", both.round(2), sep="\n")
    return first, second, both


with tempfile.TemporaryDirectory() as scratch:
    first, second, both = study(Path(sys.argv[1] if __name__ == "__main__" and sys.argv[1:] else scratch))
