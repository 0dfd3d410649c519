"""Designs in which x's effect seems to change along U, for some other reason."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

N = 500


def changing_control(rng: Generator, n: int = N) -> pd.DataFrame:
    u, (c, e) = rng.random(n), rng.normal(size=(2, n))
    x = 1.0 * (rng.random(n) < expit(1.2 * c))
    return pd.DataFrame({"y": x + 1.5 * u * c + e, "u": u, "x": x, "c": c})


def other_moderator(rng: Generator, n: int = N) -> pd.DataFrame:
    c, z, x, e = rng.normal(size=(4, n))
    return pd.DataFrame({"y": x * (1 + 0.6 * c) + c + e, "u": 0.6 * c + 0.8 * z, "x": x, "c": c})


def two_xs(rng: Generator, n: int = N) -> pd.DataFrame:
    u, z, x, e = rng.normal(size=(4, n))
    w = 0.6 * u + 0.8 * z
    return pd.DataFrame({"y": x + w + 0.3 * x * w + e, "u": u, "x": x, "w": w})


def own_trends(rng: Generator, n: int = N) -> pd.DataFrame:
    group, u, (v, e) = np.arange(n) % 12, rng.random(n), rng.normal(size=(2, n))
    z = rng.normal(size=12)[group]
    return pd.DataFrame({"y": z + v + 1.5 * u * z + e, "u": u, "x": z + v, "group": group})


def own_slopes(rng: Generator, n: int = N) -> pd.DataFrame:
    group, (v, x, e) = np.arange(n) % 60, rng.normal(size=(3, n))
    z = rng.normal(size=60)[group]
    return pd.DataFrame({"y": x * (1 + 0.4 * z) + e, "u": z + 0.5 * v, "x": x, "group": group})


def constant_ratio(rng: Generator, n: int = N) -> pd.DataFrame:
    u, (x, e) = rng.random(n), rng.normal(size=(2, n))
    return pd.DataFrame({"y": np.exp(2 * u + 0.5 * x + 0.5 * e), "u": u, "x": x})


def ceiling(rng: Generator, n: int = N) -> pd.DataFrame:
    u, x = rng.random(n), 1.0 * (rng.random(n) < 0.5)
    return pd.DataFrame(
        {"y": np.round(4 + 3.5 * u + 1.5 * x + rng.normal(size=n)).clip(1, 7), "u": u, "x": x}
    )


def outlying(rng: Generator, n: int = N) -> pd.DataFrame:
    """One treated row in eight, where U is high, holds a missing-value code."""
    u, x = rng.random(n), 1.0 * (rng.random(n) < 0.5)
    coded = (x > 0) & (u > 0.7) & (rng.random(n) < 0.12)
    return pd.DataFrame({"y": np.where(coded, 99, x + rng.normal(size=n)), "u": u, "x": x})


def innocent(rng: Generator, n: int = N) -> pd.DataFrame:
    """Here the change is real, beside five controls that go with U and x and do nothing else."""
    u, (x, e) = rng.random(n), rng.normal(size=(2, n))
    controls = rng.normal(size=(5, n)) + 0.5 * x + u
    y = x * (1 + 0.5 * u) + 0.3 * controls.sum(axis=0) + e
    return pd.DataFrame({"y": y, "u": u, "x": x} | {f"c{k}": c for k, c in enumerate(controls)})
