"""Null designs with controls, fixed effects, weights, yes/no outcomes and counts. x's effect is constant."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit, ndtr

from selr_core import load_example


def _frame(y: np.ndarray, u: np.ndarray, x: np.ndarray, **others: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"y": y, "u": u, "x": x, **others})


def _wave(u: np.ndarray) -> np.ndarray:
    return np.sin(2 * np.pi * u)


CONTROLS = [f"c{k}" for k in range(20)]


def controlled(rng: Generator, n: int = 200) -> pd.DataFrame:
    """Twenty controls that go with u, with x and with their product."""
    u, x = rng.random(n), rng.normal(size=n)
    controls = rng.normal(size=(20, n)) + np.resize([u, 0.5 * x, x * u, _wave(u)], (20, n))
    y = _wave(u) + x + 0.3 * controls.sum(axis=0) + rng.normal(size=n)
    return _frame(y, u, x, **dict(zip(CONTROLS, controls, strict=True)))


def panel(rng: Generator, units: int = 100, memory: float = 0.0) -> pd.DataFrame:
    """Four rows a unit, whose level goes with both u and x."""
    level = rng.normal(size=(units, 1))
    u, x = ndtr((level + rng.normal(size=(units, 4))) / np.sqrt(2)), level + rng.normal(size=(units, 4))
    e = rng.normal(size=(units, 4))
    for wave in range(1, 4):
        e[:, wave] += memory * e[:, wave - 1]
    y = _wave(u) + x + 2 * level + level**2 + e
    return _frame(y.ravel(), u.ravel(), x.ravel(), group=np.arange(units).repeat(4))


def surveyed(rng: Generator, population: int = 1000) -> pd.DataFrame:
    """Rows are sampled by their error, in a way that would pass for a change in the effect."""
    u, x, e = rng.random(population), rng.normal(size=population), rng.normal(size=population)
    chance = 0.1 + 0.6 * expit(e + 4 * e * x * (u - 0.5))
    return _frame(_wave(u) + x + e, u, x, w=1 / chance)[rng.random(population) < chance]


def odds(rng: Generator, n: int = 400, start: float = -1.5, rise: float = 2) -> pd.DataFrame:
    u, x = rng.random(n), 1.0 * (rng.random(n) < 0.5)
    return _frame(1.0 * (rng.random(n) < expit(start + rise * u + x)), u, x)


def counts(rng: Generator, n: int = 400, level: float = 0.0) -> pd.DataFrame:
    """Negative binomial, with the variance mean + mean^2."""
    u, x, years = rng.random(n), 1.0 * (rng.random(n) < 0.5), rng.uniform(0.5, 2, n)
    return _frame(
        rng.poisson(years * np.exp(level + u + 0.5 * x) * rng.exponential(size=n)), u, x, years=years
    )


def rare(rng: Generator, n: int = 550, correlation: float = 0.0) -> pd.DataFrame:
    """A group of 11% whose chance is 12%, against 6%. The null holds on either scale."""
    u, x, group = rng.beta(4, 4, n), 1.0 * (rng.random(n) < 0.11), np.arange(n) % 50
    latent = np.sqrt(correlation) * rng.normal(size=50)[group] + np.sqrt(1 - correlation) * rng.normal(size=n)
    return _frame(1.0 * (ndtr(latent) < 0.06 + 0.06 * x), u, x, group=group)


def quick_baseline(rng: Generator, n: int = 3000) -> pd.DataFrame:
    u = rng.random(n)
    x = 2 * u + 0.5 * rng.normal(size=n)
    return _frame(2 * np.sin(8 * np.pi * u) + x + 0.5 * rng.normal(size=n), u, x)


def bent(rng: Generator, n: int = 400, logarithm: bool = False) -> pd.DataFrame:
    """x rises with u, and its own effect bends."""
    u = rng.normal(size=n)
    x = 0.5 * u + 0.87 * rng.normal(size=n)
    signal = 1.2 * x if logarithm else x + 0.3 * x**2
    return _frame(signal + rng.normal(size=n), u, np.exp(0.6 * x) if logarithm else x)


def unequal_clusters(rng: Generator) -> pd.DataFrame:
    """Thirty of lognormal size, with x mostly between them."""
    group = np.arange(30).repeat(np.ceil(8 * rng.lognormal(size=30)).astype(int))
    n = len(group)
    u, x = rng.random(n), rng.normal(size=30)[group] + 0.3 * rng.normal(size=n)
    e = (rng.normal(size=30)[group] + rng.normal(size=n)) / np.sqrt(2)
    return _frame(_wave(u) + x + e, u, x, group=group)


def budgets(rng: Generator) -> pd.DataFrame:
    """A straight line in Engel's incomes, with noise in proportion to them. There is no x."""
    u = load_example("engel")["Income"].to_numpy()
    return _frame(100 + u * (0.55 + 0.09 * rng.normal(size=len(u))), u, 0 * u)
