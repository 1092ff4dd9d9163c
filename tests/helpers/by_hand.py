"""Model matrices as the manual defines them, made with no code from the package."""

from itertools import combinations

import numpy as np


def _helmert(column, levels):
    """Each level against those before it, with a mean square of 1 over the levels."""
    size = len(levels)
    contrasts = np.array([[-1.0] * j + [j] + [0] * (size - j - 1) for j in range(1, size)]).T
    return (contrasts / np.sqrt((contrasts**2).mean(axis=0)))[[levels.index(own) for own in column]]


def _products(first, second):
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def is_category(levels):
    return isinstance(levels[0], str)


def named(table, model, levels):
    """Each effect's columns, by its name. `levels` has those of every factor."""
    mains = {}
    for name, own in levels.items():
        if is_category(own):
            mains[name] = _helmert(table[name], own)
        else:
            mains[name] = (2 * np.array(table[name], float)[:, None] - min(own) - max(own)) / np.ptp(own)
    effects = {"Intercept": np.ones((len(table), 1))} | mains
    for a, b in combinations(levels, 2) if model != "linear" else ():
        effects[f"{a}:{b}"] = _products(mains[a], mains[b])
    for name, own in levels.items() if model == "quadratic" else ():
        if len(own) > 2 and not is_category(own):
            effects[f"{name}^2"] = mains[name] ** 2
    return effects


def scheffe(table, model, names, total):
    effects = {name: np.array(table[name], float)[:, None] / total for name in names}
    pairs = combinations(names, 2) if model != "linear" else ()
    return effects | {f"{a}:{b}": effects[a] * effects[b] for a, b in pairs}


def formula(table, terms, levels):
    """Of `" + ".join(terms)`, with main effects first. A category's first level is its reference."""
    effects = {"Intercept": np.ones((len(table), 1))}
    for term in terms:
        if ":" in term:
            effects[term] = _products(*(effects[name] for name in term.split(":")))
        elif term.startswith("I("):
            effects[term] = effects[term.removeprefix("I(").removesuffix(" ** 2)")] ** 2
        elif is_category(levels[term]):
            effects[term] = (np.array(table[term], object)[:, None] == levels[term][1:]).astype(float)
        else:
            effects[term] = np.array(table[term], float)[:, None]
    return effects


def drawn_terms(rng, levels):
    """For `formula`: every main effect, and some products and squares."""
    more = [f"{a}:{b}" for a, b in combinations(levels, 2)]
    more += [f"I({name} ** 2)" for name, own in levels.items() if len(own) > 2 and not is_category(own)]
    return [*levels, *(own for own in more if rng.random() < 0.4)]


def rows(effects):
    return np.hstack(list(effects.values()))


def picking(effects, names):
    """The columns of the identity that pick these effects' coefficients."""
    owners = np.repeat(list(effects), [own.shape[1] for own in effects.values()])
    return np.hstack([np.eye(len(owners))[:, owners == name] for name in names])
