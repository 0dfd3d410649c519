"""Computes the stored reference values afresh, from the paper's definitions and without the package.

    python tests/reference/regenerate.py cases [part of a name]   # cases.json; up to minutes a case
    python tests/reference/regenerate.py table1 [samples]         # ../studies/table1_reference.csv; slow

Each prints the new table, and how far it is from the stored one.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

HERE = Path(__file__).parent
KERNELS = {"triweight": lambda t: (1 - t**2) ** 3, "uniform": np.ones_like}
G = {"e": lambda e: e, "tanh(e)": np.tanh}
CURVES = {
    "zero": lambda u: 0,
    "1": lambda u: 1,
    "0.5*u": lambda u: u / 2,
    "sin(2*u)": lambda u: np.sin(2 * u),
}
CAP = 1.0
# Below this the logarithm is continued by a parabola, so that the optimiser may step anywhere.
FLOOR = 1e-7


def local(g, weights):
    """The maximum over alpha of sum w log(1 + alpha'g)."""
    left, singular, _ = np.linalg.svd(g, full_matrices=False)
    g = left[:, singular > 1e-9 * singular[0]] * np.sqrt(len(g))

    def parts(alpha):
        z = 1 + g @ alpha
        cut = np.maximum(z, FLOOR)
        excess = (z - cut) / cut
        return np.log(cut) + excess - excess**2 / 2, (1 - excess) / cut, 1 / cut**2

    return -minimize(
        lambda alpha: -weights @ parts(alpha)[0],
        np.zeros(g.shape[1]),
        jac=lambda alpha: -(weights * parts(alpha)[1]) @ g,
        hess=lambda alpha: (g.T * weights * parts(alpha)[2]) @ g,
        method="trust-exact",
        options={"gtol": 1e-9, "maxiter": 100},
    ).fun


def profile(u, x, r, centre, free, bandwidth, kernel="triweight", g=("e",), **_):
    """`local` minimised over the level and slope of the `free` columns of x, and their levels there."""
    t = (u - centre) / bandwidth
    inside = np.abs(t) < 1
    t, x, r = t[inside, None], x[inside], r[inside]
    weights = KERNELS[kernel](t[:, 0])
    weights /= weights.sum()
    z, lines = np.hstack([x, t * x]), np.hstack([x[:, free], t * x[:, free]])

    def cost(beta):
        return local(np.hstack([G[name](r - lines @ beta)[:, None] * z for name in g]), weights)

    beta = np.linalg.lstsq(lines * np.sqrt(weights)[:, None], r * np.sqrt(weights))[0]
    if len(beta):
        beta = minimize(cost, beta, method="BFGS", jac="3-point", options={"gtol": 1e-7}).x
    return cost(beta), beta[: len(free)]


def value(function, arguments, data):
    u, y = data[arguments["u"]].to_numpy(), data[arguments["y"]].to_numpy()
    terms = ["Intercept", *arguments["x"]]
    x, every = data.assign(Intercept=1.0)[terms].to_numpy(), list(range(len(terms)))
    settings = {name: arguments[name] for name in ("bandwidth", "kernel", "g") if name in arguments}
    if function == "fit":
        return [profile(u, x, y, at, every, **settings)[1].round(6).tolist() for at in arguments["at"]]
    null, (low, high) = arguments.get("null", {}), arguments.get("interval", (-np.inf, np.inf))
    r = y - sum(CURVES[rule](u) * x[:, terms.index(term)] for term, rule in null.items())
    free, total = [k for k in every if terms[k] not in null], 0.0
    for centre in u[(u >= low) & (u <= high)]:
        alternative = profile(u, x, r, centre, every, **settings)[0] if len(settings.get("g", "e")) > 1 else 0
        if function == "moment_test":
            total += alternative
        else:
            total += min(profile(u, x, r, centre, free, **settings)[0] - alternative, CAP)
    return round(total, 7)


def cases(only=""):
    data = pd.read_csv(HERE / "sample.csv")
    for case in json.loads((HERE / "cases.json").read_text()):
        if only in case["name"]:
            found = value(case["function"], case["arguments"], data)
            print(json.dumps(case | {"expected": found}))
            print(f"  off by {np.abs(np.subtract(found, case['expected'])).max():.1e}", file=sys.stderr)


def table1(samples=4000):
    """The null a = 0 in y = a(u) + e, with U uniform and normal errors of variance 1 + c1 u^2."""
    generator = np.random.default_rng(0)
    print("n,h,c1,mean,sd")
    for n, h, c1, stored, spread in pd.read_csv(HERE.parent / "studies" / "table1_reference.csv").to_numpy():
        totals, n = [], int(n)
        for _ in range(int(samples)):
            u = generator.random(n)
            y = np.sqrt(1 + c1 * u**2) * generator.normal(size=n)
            totals.append(sum(min(profile(u, np.ones((n, 1)), y, at, [], h)[0], CAP) for at in u))
        print(f"{n},{h},{c1:g},{np.mean(totals):.2f},{np.std(totals, ddof=1):.2f}", flush=True)
        gap = (np.mean(totals) - stored) / spread * np.sqrt(len(totals))
        print(f"  off by {gap:+.1f} standard errors", file=sys.stderr)


if __name__ == "__main__":
    {"cases": cases, "table1": table1}[sys.argv[1]](*sys.argv[2:])
