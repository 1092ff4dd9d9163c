"""Power as the share of simulated experiments in which a fit by statsmodels or SciPy finds the effect.

Each case gives the design, the size of the effect, and a function from a generator to each effect's p-value.
"""

import math
import warnings

import numpy as np
import pandas as pd
import phidesign
import scipy.linalg
import scipy.optimize
import scipy.special
import scipy.stats
import statsmodels.api as sm
from phidesign import GLM, Blocks, Range, Space
from statsmodels.tools.numdiff import approx_hess

QUICK = {"rng": 0, "effort": 0.05}
SPACE = Space(temp=Range(150, 200), time=Range(10, 40))


def quadratic(runs):
    """In coded units."""
    temp, time = (runs.temp - 175) / 25, (runs.time - 25) / 15
    terms = {"Intercept": 1.0, "temp": temp, "time": time, "temp:time": temp * time}
    return pd.DataFrame(terms | {"temp^2": temp**2, "time^2": time**2})


def least_squares(rows, means, wanted):
    def p_values(rng):
        found = sm.OLS(means + rng.standard_normal(len(means)), rows).fit().pvalues
        return dict(zip(wanted, found[1:], strict=False))

    return p_values


def unblocked():
    design = phidesign.select(SPACE, 13, model="quadratic", **QUICK)
    coded = quadratic(design.runs)
    return design, 2, least_squares(coded.to_numpy(), coded.sum(axis=1).to_numpy(), coded.columns[1:])


def unbalanced_category():
    """The hardest means are sought among all that lie 2 apart."""
    runs = pd.DataFrame({"x": [0, 1, 0, 0, 0, 1, 1, 1, 1, 1, 1, 0, 0, 1], "kind": list("aabbbbbccccccc")})
    design = phidesign.evaluate(runs.drop_duplicates(), runs, model="x + kind", replicates=True)
    levels, rest = pd.get_dummies(runs.kind).to_numpy(float), sm.add_constant(runs.x).to_numpy(float)

    def signal(middle, turn):
        return levels @ np.roll([0, 2, middle], turn)

    def unexplained(middle, turn):
        return sm.OLS(signal(middle, turn), rest).fit().ssr

    found = [scipy.optimize.minimize_scalar(unexplained, bounds=(0, 2), args=(turn,)) for turn in range(3)]
    turn = int(np.argmin([own.fun for own in found]))
    means, rows = signal(found[turn].x, turn), np.column_stack([rest, levels[:, 1:]])

    def p_values(rng):
        y = means + rng.standard_normal(len(means))
        return {"kind": sm.OLS(y, rows).fit().compare_f_test(sm.OLS(y, rest).fit())[1]}

    return design, 2, p_values


def fixed_blocks():
    design = phidesign.select(SPACE, model="quadratic", blocks=Blocks([4, 4, 4, 3], math.inf), **QUICK)
    coded = quadratic(design.runs)
    rows = np.column_stack([coded, np.eye(4)[design.blocks, 1:]])
    return design, 2, least_squares(rows, coded.sum(axis=1).to_numpy() + 5 * design.blocks, coded.columns[1:])


def balanced_split_plot():
    """The classical analysis: of the plots' means, and of the runs beside an effect for each plot."""
    plots, table = np.repeat(np.arange(6), 2), phidesign.grid(oven=[-1, 1], recipe=[-1, 1])
    runs = pd.concat([table] * 3)
    design = phidesign.evaluate(
        table, runs, model="interactions", blocks=Blocks([2] * 6, 0.5, "oven"), replicates=True
    )
    oven, recipe = runs.to_numpy(float).T
    between, within = sm.add_constant(oven[::2]), np.column_stack([recipe, oven * recipe, np.eye(6)[plots]])

    def p_values(rng):
        y = oven + recipe + oven * recipe + rng.normal(0, 0.5**0.5, 6)[plots] + rng.standard_normal(12)
        whole, split = sm.OLS(y.reshape(6, 2).mean(axis=1), between).fit(), sm.OLS(y, within).fit()
        return {"oven": whole.pvalues[1], "recipe": split.pvalues[0], "oven:recipe": split.pvalues[1]}

    return design, 2, p_values


def mixed_model(blocks, effect, error_df):
    """By REML, which estimates the variance ratio. The t tests have these degrees of freedom."""
    design = phidesign.select(SPACE, model="quadratic", blocks=blocks, **QUICK)
    coded, count = quadratic(design.runs), len(blocks.sizes)
    rows, means = coded.to_numpy(), effect / 2 * coded.sum(axis=1).to_numpy()

    def p_values(rng):
        y = means + rng.normal(0, blocks.ratio**0.5, count)[design.blocks] + rng.standard_normal(len(means))
        # It warns whenever the blocks' variance is estimated as 0.
        with warnings.catch_warnings(record=True):
            warnings.simplefilter("ignore")
            fit = sm.MixedLM(y, rows, design.blocks).fit(method="nm")
        shared = fit.cov_re[0, 0] * (design.blocks[:, None] == design.blocks)
        errors = np.linalg.inv(rows.T @ np.linalg.solve(fit.scale * np.eye(len(y)) + shared, rows)).diagonal()
        ratios = np.abs(fit.fe_params / np.sqrt(errors))[1:]
        return dict(zip(coded.columns[1:], 2 * scipy.stats.t.sf(ratios, error_df), strict=True))

    return design, effect, p_values


def random_blocks():
    return mixed_model(Blocks([4] * 5), 1.5, 20 - 5 - 5)


def optimal_split_plot():
    between, within = 8 - 3, 24 - 8 - 3
    return mixed_model(Blocks([3] * 8, hard="temp"), 2, np.array([between, within, within, between, within]))


def satterthwaite(rows, parts):
    """Each coefficient's variance and degrees of freedom, from dense matrices. The covariance is the sum of
    the parts, and the scale of each is estimated by REML."""
    inverse = np.linalg.inv(sum(parts))
    estimator = np.linalg.solve(rows.T @ inverse @ rows, rows.T @ inverse)
    products = [(inverse - inverse @ rows @ estimator) @ part for part in parts]
    information = np.array([[np.sum(one * other.T) / 2 for one in products] for other in products])
    slopes = np.array([np.sum(estimator @ part * estimator, axis=1) for part in parts])
    variances = slopes.sum(axis=0)
    return variances, 2 * variances**2 / np.sum(slopes * np.linalg.solve(information, slopes), axis=0)


def crossed(units, blocks, effect):
    """By REML in SciPy, with Satterthwaite's degrees of freedom at the ratios that each fit estimates."""
    design = phidesign.select(SPACE, model="quadratic", units=units, blocks=blocks, **QUICK)
    coded, flags = (
        quadratic(design.runs),
        [pd.get_dummies(units[one.names[0]]).to_numpy(float) for one in blocks],
    )
    rows, means = coded.to_numpy(), effect / 2 * coded.sum(axis=1).to_numpy()
    contrasts = scipy.linalg.null_space(rows.T)
    reduced = np.array([contrasts.T @ own @ own.T @ contrasts for own in flags])

    def deviance(ratios, residuals):
        inverse = np.linalg.inv(np.eye(len(residuals)) + np.tensordot(ratios, reduced, 1))
        pulled, count = inverse @ residuals, len(residuals)
        slopes = np.sum(reduced * inverse, axis=(1, 2)) - count * (reduced @ pulled @ pulled) / (
            residuals @ pulled
        )
        return count * math.log(residuals @ pulled) - np.linalg.slogdet(inverse)[1], slopes

    def p_values(rng):
        shared = [
            own @ rng.normal(0, level.ratio**0.5, own.shape[1])
            for own, level in zip(flags, blocks, strict=True)
        ]
        y = means + sum(shared) + rng.standard_normal(len(means))
        ranges = [(1e-6, None)] * len(blocks)
        fit = scipy.optimize.minimize(
            deviance, [1] * len(blocks), (contrasts.T @ y,), jac=True, bounds=ranges
        )
        parts = [np.eye(len(y)), *(ratio * own @ own.T for own, ratio in zip(flags, fit.x, strict=True))]
        found, (variances, freedoms) = sm.GLS(y, rows, sum(parts)).fit(), satterthwaite(rows, parts)
        ratios = np.abs(found.params) / np.sqrt(found.scale * variances)
        return dict(zip(coded.columns[1:], 2 * scipy.stats.t.sf(ratios, freedoms)[1:], strict=True))

    return design, effect, p_values


def plate():
    return crossed(phidesign.grid(row=range(4), column=range(6)), [Blocks("row"), Blocks("column")], 1.5)


def strip_plot():
    blocks = [Blocks("row", hard="temp"), Blocks("column", hard="time")]
    return crossed(phidesign.grid(row=range(7), column=range(8))[3:], blocks, 3)


def staggered():
    units = pd.DataFrame({"first": np.arange(32) // 4, "second": (np.arange(32) + 2) // 4})
    return crossed(units, [Blocks("first", hard="temp"), Blocks("second", hard="time")], 3)


def counts_on_a_plate():
    """Rows and columns are fixed, and so are columns of the fit."""
    units, model = phidesign.grid(row=range(4), column=range(6)), GLM("x", "poisson", [0.7, 0.6])
    blocks = [Blocks("row", math.inf), Blocks("column", math.inf)]
    design = phidesign.select(phidesign.grid(x=[0, 1]), model=model, units=units, blocks=blocks, **QUICK)
    columns = pd.get_dummies(design.runs.astype({"row": str, "column": str}), drop_first=True)
    rows = sm.add_constant(columns).astype(float)

    def p_values(rng):
        with warnings.catch_warnings(record=True):
            warnings.simplefilter("ignore")
            y = rng.poisson(np.exp(0.7 + 0.6 * rows.x))
            return {"x": sm.GLM(y, rows, sm.families.Poisson()).fit().pvalues.x}

    return design, 0.6, p_values


def generalised(family, k, effect):
    """The guess has no effect of x, and the experiments that are simulated have one of that size."""
    table, model = phidesign.grid(x=[-1, 1], z=[-1, 0, 1]), GLM("linear", family, [0.3, 0, 0.5])
    design = phidesign.select(table, k, model=model, replicates=True, **QUICK)
    rows = sm.add_constant(design.runs.to_numpy(float))
    fitted = {"binomial": sm.families.Binomial(), "poisson": sm.families.Poisson()}[family]
    means = fitted.link.inverse(rows @ [0.3, effect / 2, 0.5])

    def p_values(rng):
        y = rng.binomial(1, means) if family == "binomial" else rng.poisson(means)
        # A few outcomes are often separated perfectly.
        with warnings.catch_warnings(record=True):
            warnings.simplefilter("ignore")
            return {"x": sm.GLM(y, rows, fitted).fit().pvalues[1]}

    return design, effect, p_values


def logistic():
    return generalised("binomial", 200, 0.8)


def small_logistic():
    return generalised("binomial", 20, 2)


def poisson():
    return generalised("poisson", 60, 0.5)


def logistic_in_blocks(count, ratio, effect):
    """Blocks of four. Fixed ones are columns of the fit. Random ones are integrated out of the likelihood
    by Gauss and Hermite's rule, with their ratio known."""
    table, model = phidesign.grid(x=[-1, 1], z=[-1, 1]), GLM("linear", "binomial", [0.3, 0, 0.5])
    blocks = Blocks([4] * count, ratio)
    design = phidesign.evaluate(table, [0, 1, 2, 3] * count, model=model, blocks=blocks, replicates=True)
    rows, (nodes, masses) = sm.add_constant(table.to_numpy(float)), np.polynomial.hermite_e.hermegauss(25)
    truth = np.array([0.3, effect / 2, 0.5])

    def with_columns(rng):
        y = rng.binomial(1, scipy.special.expit(rows @ truth), (count, 4)).ravel()
        columns = np.column_stack([np.tile(rows[:, 1:], (count, 1)), np.eye(count)[design.blocks]])
        with warnings.catch_warnings(record=True):
            warnings.simplefilter("ignore")
            return {"x": sm.GLM(y, columns, sm.families.Binomial()).fit().pvalues[0]}

    def integrated(rng):
        y = rng.binomial(1, scipy.special.expit(rows @ truth + rng.normal(0, ratio**0.5, (count, 1))))

        def loss(coefficients):
            predictors = rows @ coefficients + ratio**0.5 * nodes[:, None, None]
            logs = scipy.special.log_expit((2 * y - 1) * predictors).sum(axis=2)
            return -scipy.special.logsumexp(logs + np.log(masses)[:, None], axis=0).sum()

        found = scipy.optimize.minimize(loss, truth).x
        variance = np.linalg.pinv(approx_hess(found, loss))[1, 1]
        return {"x": scipy.stats.chi2.sf(found[1] ** 2 / variance, 1)}

    return design, effect, integrated if ratio < math.inf else with_columns


def logistic_in_random_blocks():
    return logistic_in_blocks(12, 2, 2)


def logistic_in_fixed_blocks():
    return logistic_in_blocks(6, math.inf, 2)


def both_powers(case, trials):
    """A row for each effect, with our `power`, the `simulated` one, and that one's standard `error`."""
    design, effect, p_values = case()
    rng = np.random.default_rng(0)
    found = (pd.DataFrame([p_values(rng) for _ in range(trials)]) < 0.05).mean()
    power = design.power(effect).power[found.index]
    return pd.DataFrame({"power": power, "simulated": found, "error": np.sqrt(power * (1 - power) / trials)})
