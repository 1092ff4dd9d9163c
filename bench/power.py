"""Is the power that of real fits? `python -m bench.power`

Each row has the effect whose power is furthest from the share of simulated experiments that found it.
"""

from bench.report import print_table
from tests.helpers import simulated

TRIALS = 4000
CASES = {
    "a quadratic in 13 runs, by least squares": simulated.unblocked,
    "a category with 2, 5 and 7 runs": simulated.unbalanced_category,
    "15 runs in 4 fixed blocks": simulated.fixed_blocks,
    "a balanced split plot, 6 plots of 2": simulated.balanced_split_plot,
    "5 random blocks of 4, by REML": simulated.random_blocks,
    "an optimal split plot, 8 plots of 3, by REML": simulated.optimal_split_plot,
    "a plate of 4 × 6, by REML": simulated.plate,
    "a strip plot of 7 × 8 with three cells empty, by REML": simulated.strip_plot,
    "staggered plots in 32 runs, by REML": simulated.staggered,
    "Poisson, 4 fixed rows × 6 fixed columns": simulated.counts_on_a_plate,
    "Poisson, 60 runs": simulated.poisson,
    "logistic, 200 runs": simulated.logistic,
    "logistic, 20 runs": simulated.small_logistic,
    "logistic, 6 fixed blocks of 4": simulated.logistic_in_fixed_blocks,
    "logistic, 12 random blocks of 4, by quadrature": simulated.logistic_in_random_blocks,
}


def row(name: str) -> list[object]:
    table = simulated.both_powers(CASES[name], TRIALS)
    effect = (table.power - table.simulated).abs().idxmax()
    power, found, error = table.loc[effect]
    return [name, f"`{effect}`", f"{power:.1%}", f"{found:.1%} ± {100 * error:.1f}"]


if __name__ == "__main__":
    print_table(["experiment", "effect", "our power", "simulated"], map(row, CASES))
