"""A long run of generated problems, outside CI: `python -m tests.helpers.soak 100000`.

It fails on any crash, hang, warning, NaN, infeasible design, false bound or undeserved refusal, and names
the kind and the seed. To repeat that problem alone, pass those with a count of 1.
"""

import argparse
import os
import sys
import time
import traceback
import warnings
from collections import Counter, defaultdict

import numpy as np
import pytest

from tests.helpers import watched
from tests.helpers.soak_kinds import KINDS, Outcome, kind_of

HANG_SECONDS, PROGRESS_SECONDS = 120, 60
VERDICTS = {
    "best": "the optimum was found",
    "worse": "the design is sound, and enumeration has a better one",
    "sound": "the design is sound, and the optimum is not known",
    "refused": "rightly",
    "skipped": "the oracle has no answer",
    "FAILED": "see above",
}


def attempt(job):
    """The outcome of one kind, seed and effort, and the CPU's seconds."""
    (kind, seed, effort), start = job, time.process_time()
    try:
        with warnings.catch_warnings(action="error"):
            outcome = KINDS[kind].check(seed, effort or KINDS[kind].effort)
    except (Exception, pytest.fail.Exception):
        outcome = Outcome("FAILED", fault=traceback.format_exc(limit=-4))
    return outcome, time.process_time() - start


def report(results):
    """From each kind's list of seeds, outcomes and seconds."""
    lines = [f"{'':16}{'problems':>9}{''.join(f'{own:>9}' for own in VERDICTS)}{'CPU ms':>9}{'slowest':>9}"]
    rows = {kind: results[kind] for kind in KINDS if kind in results}
    every = [one for own in rows.values() for one in own]
    for kind, own in (rows | {"all": every}).items():
        _, outcomes, seconds = zip(*own, strict=True)
        counts = Counter(outcome.verdict for outcome in outcomes)
        cells = "".join(f"{counts[verdict]:9,}" for verdict in VERDICTS)
        lines.append(f"{kind:16}{len(own):9,}{cells}{1e3 * np.mean(seconds):9.0f}{1e3 * max(seconds):9.0f}")
    lines += ["", *(f"{verdict}: {meaning}" for verdict, meaning in VERDICTS.items()), ""]
    for kind, own in rows.items():
        ratios = defaultdict(list)
        for seed, outcome, _ in own:
            for name, ratio in outcome.ratios:
                ratios[name].append((ratio, seed))
        for name, pairs in ratios.items():
            (least, low), (most, high) = min(pairs), max(pairs)
            lines.append(
                f"{kind}, {name}: least {least:.4f} (seed {low}), "
                f"median {np.median([ratio for ratio, _ in pairs]):.4f}, most {most:.4f} (seed {high})"
            )
    for kind, own in rows.items():
        if seeds := sorted(seed for seed, outcome, _ in own if outcome.verdict == "FAILED"):
            lines.append(f"FAILED in {kind}: {', '.join(map(str, seeds))}")
    return "\n".join(lines)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--kind", choices=KINDS, help="make every problem of this kind")
    parser.add_argument("--effort", type=float, help="of every search, in place of each kind's small one")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="by default, one for each core")
    given = parser.parse_args(arguments)
    if min(given.count, given.workers) < 1:
        parser.error("the count and --workers must be 1 or more")
    seeds = range(given.first, given.first + given.count)
    jobs = ((given.kind or kind_of(seed), seed, given.effort) for seed in seeds)
    results, failures = defaultdict(list), 0
    start = shown = time.monotonic()
    answers = watched.answers(attempt, jobs, given.workers, HANG_SECONDS)
    for done, ((kind, seed, _), answer) in enumerate(answers, 1):
        lost = isinstance(answer, watched.Lost)
        outcome, seconds = (Outcome("FAILED", fault=answer.reason), 0) if lost else answer
        results[kind].append((seed, outcome, seconds))
        if outcome.verdict == "FAILED":
            failures += 1
            print(f"FAILED: --kind {kind} --first {seed}\n{outcome.fault}", file=sys.stderr, flush=True)
        if time.monotonic() - shown > PROGRESS_SECONDS:
            shown = time.monotonic()
            progress = f"{done:,} of {given.count:,} in {(shown - start) / 60:.0f} min, and {failures} failed"
            print(progress, file=sys.stderr, flush=True)
    print(report(results))
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
