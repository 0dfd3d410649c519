"""Null designs drawn at random, to find those whose true null is rejected too often.

Every design gets a few samples. Those with the smallest p-values get many more, which alone give their rate.
"""

import argparse
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from numpy.random import Generator
from scipy import special, stats
from scipy.signal import lfilter

import selr_core as selr
from benchmarks.simulation import RESAMPLES, screened
from selr_core._types import Array

LIMIT = 0.08
_OPTIONS = {"designs": 200, "samples": 50, "suspects": 10, "again": 300, "seed": 0, "workers": -1}
# Rows that are grouped in these ways are declared so, but for the last.
GROUPED = ("U of the group", "U and X of the group", "crossed", "undeclared slopes")
RIVALS = ("a control's effect changes", "a control moderates", "a bend")
# U and X from the examples; only the outcome is drawn again.
REAL = [
    ("penguins", "Flipper length", "Sex"),
    ("seattle", "Day of year", "Rain"),
    ("sunspots", "Activity lag 3", "Activity lag 1"),
    ("us_macro", "Date", "GDP growth"),
    ("engel", "Income", "Food spending"),
]
# Each law transforms standard normal values, which carry the dependence.
U_LAWS: dict[str, Any] = {
    "uniform": special.ndtr,
    "normal": lambda z: z,
    "lognormal": lambda z: np.exp(0.7 * z),
    "seven values": lambda z: np.floor(7 * special.ndtr(z)),
    "two humps": lambda z: z + 2 * np.sign(z),
}
X_LAWS: dict[str, Any] = {
    "normal": lambda z: z,
    "half": lambda z: 1.0 * (z > 0),
    "15%": lambda z: 1.0 * (z > 1.04),
    "lognormal": lambda z: np.exp(0.6 * z),
    "off centre": lambda z: 5 + z,
}
NOISES: dict[str, Any] = {
    "normal": lambda z: z,
    "t3": lambda z: special.stdtrit(3, special.ndtr(z)) / np.sqrt(3),
    "exponential": lambda z: -special.log_ndtr(-z) - 1,
    "lognormal": lambda z: (np.exp(z - 0.5) - 1) / np.sqrt(np.expm1(1)),
    "uniform": lambda z: np.sqrt(12) * (special.ndtr(z) - 0.5),
}
SHAPES: dict[str, Any] = {
    "flat": np.zeros_like,
    "line": lambda t: 2 * t - 1,
    "wave": lambda t: np.sin(2 * np.pi * t),
    "quick wave": lambda t: np.sin(6 * np.pi * t),
    "step": lambda t: 1.0 * (t > 0.6),
    "saturating": lambda t: 1 - 2 * np.exp(-8 * t),
}


@dataclass(frozen=True)
class NullDesign:
    n: int
    real: tuple[str, str, str] | None
    u: str
    x: str
    correlation: float  # of x with u, before either is transformed
    family: str
    noise: str
    spread: str
    shape: str
    size: float  # of the baseline's shape
    level: float  # on the link's scale
    rows: str
    groups: int
    controls: int
    weighted: bool
    rival: str = "none"

    @classmethod
    def at_random(cls, rng: Generator) -> "NullDesign":
        def pick(*options: Any) -> Any:
            return options[rng.integers(len(options))]

        family = pick("gaussian", "gaussian", "gaussian", "binomial", "poisson")
        linked, real = family != "gaussian", pick(*REAL) if rng.random() < 0.15 else None
        rows = pick(
            *["independent"] * 5, "clusters", "unequal clusters", "random slopes", "fixed effects", "series"
        )
        design = cls(
            n=int(np.exp(rng.uniform(np.log(200 if linked else 80), np.log(700)))),
            real=real,
            u=pick(*U_LAWS),
            x=pick(*X_LAWS),
            correlation=pick(0, 0, 0.4, 0.7),
            family=family,
            noise="normal" if linked else pick(*NOISES),
            spread="even" if linked else pick("even", "even", "grows with u", "grows with x"),
            shape=pick(*SHAPES),
            size=pick(0.5, 1) if linked else pick(0.5, 1, 3),
            level=pick(0, -1, -2) if linked else 0,
            rows="clusters" if family == "binomial" and rows == "fixed effects" else rows,
            groups=pick(20, 40, 60),
            controls=pick(0, 0, 0, 2, 6),
            weighted=rng.random() < 0.15,
        )
        if (kind := rng.random()) < 0.15:
            return replace(design, rows=pick(*GROUPED), real=None, groups=pick(25, 40, 60))
        return replace(design, rival=pick(*RIVALS), controls=2) if kind < 0.3 else design

    def sample(self, rng: Generator) -> tuple[pd.DataFrame, dict[str, Any]]:
        real = None if self.real is None else selr.load_example(self.real[0]).dropna().head(700)
        n = self.n if real is None else len(real)
        shares = rng.lognormal(size=self.groups) if self.rows == "unequal clusters" else np.ones(self.groups)
        group = rng.choice(self.groups, n, p=shares / shares.sum())

        def normal() -> Array:
            z = rng.normal(size=n)
            if self.rows == "series":
                return lfilter([0.8], [1, -0.6], z)
            return z if self.rows == "independent" else 0.8 * z + 0.6 * rng.normal(size=self.groups)[group]

        along = special.ndtri((np.arange(n) + 0.5) / n) if self.rows == "series" else rng.normal(size=n)
        along, own = rng.normal(size=self.groups)[group] if self.rows in GROUPED else along, normal()
        own = rng.normal(size=self.groups)[group] if self.rows == "U and X of the group" else own
        u, other = U_LAWS[self.u](along), rng.integers(30, size=n)
        x = X_LAWS[self.x](self.correlation * along + np.sqrt(1 - self.correlation**2) * own)
        if real is not None and self.real:
            u, x = (_numbers(real[name]) for name in self.real[1:])
        t, standard = stats.rankdata(u) / n, (x - x.mean()) / x.std()
        controls = {f"c{k}": rng.normal(size=n) + (t, standard)[k % 2] for k in range(self.controls)}
        low, high = np.quantile(u, [0.02, 0.98])
        eta = self.level + self.size * SHAPES[self.shape]((np.maximum(u, low) - low) / (high - low))
        eta = np.clip(eta, -4, 4) + 0.3 * standard + 0.1 * sum(controls.values())
        if self.rows == "fixed effects":
            eta += 0.5 * np.bincount(group, standard + 3 * t - 1.5)[group] / np.bincount(group)[group]
        if self.rival != "none":
            products = (t * controls["c1"], standard * (controls["c0"] - 0.5), np.minimum(standard**2, 6) / 4)
            eta += 0.8 * products[RIVALS.index(self.rival)]
        z = normal()
        if self.rows == "crossed":
            z = 0.8 * z + 0.6 * rng.normal(size=30)[other]
        if self.rows in ("random slopes", "crossed", "undeclared slopes"):
            z = (z + 0.5 * rng.normal(size=self.groups)[group] * standard) / np.sqrt(1 + standard**2 / 4)
        if self.family == "binomial":
            y = 1.0 * (special.ndtr(z) < special.expit(eta))
        elif self.family == "poisson":
            y = rng.poisson(np.exp(eta + 0.7 * z))
        else:
            spreads = {
                "even": 1,
                "grows with u": np.exp(2 * t - 1),
                "grows with x": np.sqrt(0.3 + standard**2),
            }
            y = eta + spreads[self.spread] * NOISES[self.noise](z)
        frame = pd.DataFrame({"y": y, "u": u, "x": x, **controls})
        settings: dict[str, Any] = {"family": self.family, "controls": list(controls)}
        if self.weighted:
            frame["w"], settings["sample_weights"] = np.exp(0.6 * rng.normal(size=n) + t), "w"
        if self.rows == "series":
            settings["dependence"] = "serial"
        elif self.rows != "independent":
            frame["group"], settings["cluster"] = group, "group"
            settings["fixed_effects"] = ["group"] * (self.rows == "fixed effects")
        if self.rows in ("crossed", "undeclared slopes"):
            frame["other"], settings["cluster"] = other, ["group", "other"] * (self.rows == "crossed")
        return frame, settings

    def __str__(self) -> str:
        parts = [
            f"{self.real[0]}'s U and X"
            if self.real
            else f"n = {self.n}, U {self.u}, x {self.x} (r = {self.correlation})",
            f"{self.noise} noise, {self.spread}"
            if self.family == "gaussian"
            else f"{self.family} at {self.level}",
            f"baseline {self.shape} of {self.size}",
            self.rows if self.rows in ("independent", "series") else f"{self.rows} ({self.groups})",
            *[f"{self.controls} controls"] * bool(self.controls),
            *["weights"] * self.weighted,
            *[self.rival] * (self.rival != "none"),
        ]
        return "; ".join(parts)


def _numbers(column: pd.Series) -> Array:
    return (column.cat.codes if column.dtype == "category" else pd.to_numeric(column)).to_numpy(dtype=float)


def tests(design: NullDesign, seed: list[int], samples: int, bandwidth: str | None) -> Array:
    """(3, samples): the p-value, whether a check was decisive, and whether "curved" spoke. NaN if refused."""
    rng, found = np.random.default_rng(seed), np.full((3, samples), np.nan)
    for sample in range(samples):
        frame, settings = design.sample(rng)
        question = {"null": {"x": "constant"}, "bandwidth": bandwidth, "resamples": RESAMPLES, "seed": sample}
        with suppress(selr.InputError):
            result = screened(partial(selr.selr_test, frame, y="y", u="u", x=["x"]), question | settings)
            codes = {check.code: check.decisive for check in result.checks if check.code != "near_level"}
            found[:, sample] = result.pvalue, any(codes.values()), "curved" in codes
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in _OPTIONS.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--bandwidth", default="adaptive", help="or automatic")
    options = parser.parse_args()
    bandwidth = None if options.bandwidth == "automatic" else options.bandwidth
    designs = [NullDesign.at_random(np.random.default_rng([options.seed, k])) for k in range(options.designs)]

    def run(numbers: Array, stage: int, samples: int) -> Array:
        jobs = (delayed(tests)(designs[k], [options.seed, k, stage], samples, bandwidth) for k in numbers)
        return np.array(Parallel(options.workers)(jobs))

    pvalues, warned, curved = run(np.arange(len(designs)), 1, options.samples).transpose(1, 0, 2)
    claims = np.where(warned == 1, 1, pvalues)
    counts = pd.DataFrame(map(vars, designs)).assign(
        tested=np.isfinite(pvalues).sum(axis=1),
        rejected=(pvalues <= 0.05).sum(axis=1),
        claimed=(claims <= 0.05).sum(axis=1),
    )
    is_right = (counts.rival == "none") & (counts.rows != "undeclared slopes")
    right, wrong = counts[is_right], counts[~is_right]
    overall = right.rejected.sum() / right.tested.sum()
    excess = (right.rejected / right.tested).var() - overall * (1 - overall) / options.samples
    print(
        f"{len(right)} designs with the right model: {overall:.3f} of {right.tested.sum():,} samples "
        "rejected."
    )
    print(f"Beyond Monte Carlo error, the sizes have a standard deviation of {max(excess, 0) ** 0.5:.3f}.")
    could_bend = counts.real.notna() | (counts.controls > 0) | ~counts.x.isin(["half", "15%"])
    print(
        "Where an effect could bend, the check for that spoke in "
        f"{np.nanmean(curved[is_right & could_bend]):.3f}."
    )
    for trait in ("family", "rows", "noise", "shape", "weighted"):
        sums = right.groupby(trait)[["tested", "rejected"]].sum()
        print(f"By {trait}:", (sums.rejected / sums.tested).round(3).to_dict())
    sums = (
        wrong.groupby("rival")[["tested", "rejected", "claimed"]].sum().rename({"none": "undeclared slopes"})
    )
    print(
        f"{len(wrong)} designs with a wrong model. Claimed is rejected with no decisive check.\n{sums}",
        flush=True,
    )
    suspects = np.argsort(np.nansum(np.log(np.minimum(claims / 0.3, 1)), axis=1))[: options.suspects]
    print(
        f"\n| Suspect, on {options.again} new samples | Rejected | With no decisive check | That is above "
        f"8% |\n{'|---' * 4}|"
    )
    for batch in np.array_split(suspects, -(-len(suspects) // effective_n_jobs(options.workers))):
        for k, (found, warned, _) in zip(batch, run(batch, 2, options.again), strict=True):
            tested, hits = np.isfinite(found).sum(), found <= 0.05
            above = "yes" if stats.binom.sf((hits & (warned == 0)).sum() - 1, tested, LIMIT) < 0.05 else ""
            rates = f"{hits.sum() / tested:.3f} | {(hits & (warned == 0)).sum() / tested:.3f}"
            print(f"| {k}: {designs[k]} | {rates} | {above} |", flush=True)


if __name__ == "__main__":
    main()
