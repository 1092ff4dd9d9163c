"""The command line beside `pandas.read_csv` and `select`, and how soon input past the limits is refused.

python -m bench.files
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from .report import print_table

ROWS, REPEATS = 200_000, 9
CAP = 4_096_000_000


def run(arguments, cap=None):
    """Seconds, peak megabytes, exit status and the last line of the messages of a new Python process."""
    limit = None if cap is None else lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    # The peak of a child starts from its parent's, so a small process stands between.
    between = (
        "import os, sys; _, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.executable, sys.argv[1:]), "
        "0); print(usage.ru_maxrss, os.waitstatus_to_exitcode(status))"
    )
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-S", "-c", between, sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        preexec_fn=limit,
        check=True,
    )
    peak, status = map(int, done.stdout.splitlines()[-1].split())
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3), status, done.stderr


def tables():
    """A name, a table, how it is saved, its model and the columns to keep."""
    rng = np.random.default_rng(0)

    def numbers(width):
        return pd.DataFrame(rng.standard_normal((ROWS, width))).add_prefix("x")

    plan = pd.DataFrame({name: rng.choice([10, 12.5, 15, 20], ROWS) for name in "abcd"})
    plan = plan.assign(
        id=[f"S{row:06}" for row in range(ROWS)], site=rng.choice(["north", "south", "west"], ROWS)
    )
    yield "3 columns of 4 decimals", numbers(3).round(4), {}, "linear", []
    yield "names and 3 such columns", numbers(3).round(4).assign(id=plan.id), {}, "linear", ["id"]
    yield "10 columns of 17 digits", numbers(10), {}, None, []
    yield "50 columns of 6 decimals", numbers(50).round(6), {}, None, []
    yield "names, 4 factors and a category", plan, {}, "quadratic", ["id"]
    yield "10 columns with decimal commas", numbers(10).round(5), {"sep": ";", "decimal": ","}, "linear", []


def beside_pandas(folder):
    path = folder / "table.csv"
    for name, table, style, model, keep in tables():
        table.to_csv(path, index=False, **style)
        ours = ["-m", "phidesign", "select", path, "-k", 60, "--seed", 0, "--model", model or "none"]
        ours += [f"--keep={column}" for column in keep]
        theirs = (
            f"import pandas, phidesign; table = pandas.read_csv({str(path)!r}, **{style}); "
            f"print(phidesign.select(table, 60, model={model!r}, keep={keep}, rng=0).runs.to_csv())"
        )
        pairs = [(run(ours), run(["-c", theirs])) for _ in range(REPEATS)]
        assert not any(result[2] for pair in pairs for result in pair), pairs[0][0][3][-300:]
        cells = [f"{name}, {path.stat().st_size / 1e6:.0f} MB"]
        for measure, unit in ((0, "{:.2f} s"), (1, "{:.0f} MB")):
            own, other = (statistics.median(pair[side][measure] for pair in pairs) for side in (0, 1))
            cells += [unit.format(other), f"{own / other:.2f}"]
        yield cells


def repeated(path, table, times):
    body = table.to_csv(index=False, header=False)
    with path.open("w") as file:
        file.write(",".join(table) + "\n")
        file.writelines(body for _ in range(times))
    return path


def under_a_cap(folder):
    rng, path = np.random.default_rng(0), folder / "table.csv"
    wide = pd.DataFrame(rng.standard_normal((2**14, 20)), columns=list("abcdefghijklmnopqrst")).round(6)
    narrow = pd.DataFrame(rng.integers(3, size=(2**14, 4)), columns=list("abcd"))
    usual = ["-k", 30, "--model", "linear"]
    cases = {
        "a CSV of 200 MB": lambda: [repeated(path, wide, 65), *usual],
        "the same, quadratic": lambda: [path, "-k", 300, "--model", "quadratic"],
        "a CSV of 1 GB": lambda: [repeated(path, wide, 325), *usual],
        "2²⁴ rows of 4 columns": lambda: [repeated(path, narrow, 2**10), *usual],
        "2²⁴ rows by `--factor`": lambda: [*(f"--factor=x{place}=0,1" for place in range(24)), *usual],
        "k = 10⁷": lambda: [repeated(path, narrow, 1), "-k", 10**7, "--replicates", "--model", "linear"],
        "`.**4` in 20 factors": lambda: [repeated(path, wide[:200], 1), "-k", 30, "--model", ".**4"],
        "`.**20` in 20 factors": lambda: [path, "-k", 30, "--model", ".**20"],
    }
    for name, arguments in cases.items():
        seconds, peak, status, messages = run(["-m", "phidesign", "select", *arguments()], CAP)
        planned = status == 2 and "limit is" in messages
        yield (
            name,
            "a design" if not status else "refused" if planned else messages[-200:],
            f"{seconds:.1f} s",
            f"{peak:.0f} MB",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        header = ["200,000 rows", "pandas and select, time", "ours / that", "its memory", "ours / that"]
        print_table(header, beside_pandas(Path(scratch)))
        print_table(["under a cap of 4 GB", "result", "time", "memory"], under_a_cap(Path(scratch)))
