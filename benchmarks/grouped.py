"""Null designs whose rows come in groups. In the population of groups, x's effect is constant."""

import numpy as np
import pandas as pd
from numpy.random import Generator


def schools(rng: Generator, count: int = 30, size: int = 15) -> pd.DataFrame:
    """U and a 0/1 x belong to the school."""
    group = np.arange(count).repeat(size)
    u, x = rng.random(count)[group], rng.permutation(np.arange(count) % 2)[group]
    y = 0.6 * rng.normal(size=count)[group] + rng.normal(size=len(group))
    return pd.DataFrame({"y": y, "u": u, "x": x, "group": group})


def countries(rng: Generator, count: int = 25, size: int = 40) -> pd.DataFrame:
    """U belongs to the country, and so does a slope."""
    group = np.arange(count).repeat(size)
    x, e = rng.normal(size=(2, len(group)))
    y = x * (1 + 0.4 * rng.normal(size=count)[group]) + e
    return pd.DataFrame({"y": y, "u": rng.random(count)[group], "x": x, "group": group})


def classrooms(rng: Generator, count: int = 15) -> pd.DataFrame:
    """Five rooms of ten in each school. U and a slope belong to the school."""
    room = np.arange(5 * count).repeat(10)
    school, (x, e) = room // 5, rng.normal(size=(2, len(room)))
    y = x * (1 + 0.35 * rng.normal(size=count)[school]) + e
    return pd.DataFrame({"y": y, "u": rng.random(count)[school], "x": x, "room": room, "school": school})


def subjects_by_items(rng: Generator, items: int = 24, trends: float = 0.0) -> pd.DataFrame:
    """U belongs to the item. Subjects and items have slopes, and a subject's may have a trend along U."""
    subject, item = np.divmod(np.arange(30 * items), items)
    u, (x, e) = rng.random(items)[item], rng.normal(size=(2, len(item)))
    own, trend = rng.normal(size=(2, 30))[:, subject]
    slope = 1 + 0.3 * own + 0.5 * rng.normal(size=items)[item] + trends * trend * (u - 0.5)
    return pd.DataFrame({"y": x * slope + e, "u": u, "x": x, "subject": subject, "item": item})


def own_curves(rng: Generator, hump: float = 0.0, people: int = 36, times: int = 41) -> pd.DataFrame:
    """Two arms, and each person has a level and an arch. The arms' arches differ by `hump`."""
    group, u = np.arange(people).repeat(times), np.tile(np.linspace(0, 1, times), people)
    x, (level, arch) = group % 2, rng.normal(size=(2, people))[:, group]
    y = 2 * level + (10 + hump * x + 3 * arch) * np.sin(np.pi * u) + rng.normal(size=len(u))
    return pd.DataFrame({"y": y, "u": u, "x": x, "group": group})
