"""The default test, written from the first page of docs/method.md with dense matrices and nothing of SELR's.

The comments number that page's steps. The null is that the `tested` columns' effects are constant.
"""

import numpy as np
from scipy.linalg import orth
from scipy.optimize import minimize
from scipy.stats import chi2


def triweight(t):
    return np.where(np.abs(t) < 1, (1 - t**2) ** 3, 0)


def distance(values, point, k):
    return np.sort(np.abs(values - point))[min(k, len(values)) - 1]


def bandwidths(u, p):  # 1
    n, span = len(u), np.ptp(u)
    bulk = min(span, np.ptp(np.quantile(u, [0.05, 0.95])) / 0.9)

    def reach(rows, values, share):
        points = u[np.linspace(0, n - 1, 101).astype(int)]
        needed = [max(distance(u, v, int(rows)), 1.4 * distance(np.unique(u), v, values)) for v in points]
        return np.quantile(needed, share)

    h0 = max(1.25 * bulk * n ** (-2 / 9), reach(14.71 * p, 4, 0.9))
    least = min(max(reach(11.76 * p, 3, 0.75), h0 / 20), h0 / 1.5)
    ladder = [max(0.55 * bulk, h0) / 3.2**k for k in range(9)]
    ladder = [max(h, least) for h in ladder if h >= h0 / 5]
    return h0, [h for k, h in enumerate(ladder) if k == 0 or ladder[k - 1] / h > np.sqrt(2)]


def smoother(u, x, b, degree):  # 2
    """The matrix S, and the share s of each error's variance that its residual keeps."""
    n, steps = len(u), int(np.ceil(3 * np.ptp(u) / b))
    matrix, share = np.zeros((n, n)), np.zeros(n)
    for node in np.linspace(u[0], u[-1], steps + 1):
        t = (u - node) / max(b, 1.3 * distance(u, node, 4 * (degree + 1) * x.shape[1] + 2))
        z, root = np.hstack([x * t[:, None] ** k for k in range(degree + 1)]), np.sqrt(triweight(t))
        hat = z @ np.linalg.pinv(z * root[:, None]) * root
        blend = np.maximum(1 - np.abs(u - node) * steps / np.ptp(u), 0)
        matrix += blend[:, None] * hat
        share += blend * (1 - 2 * hat.diagonal() + np.square(hat).sum(axis=1))
    return matrix, share


def pilot_errors(u, x, y, h0):
    matrix, share = smoother(u, x, 0.8 * h0, 2)
    return (y - matrix @ y) / np.sqrt(share.clip(0.1, 1))


def standard_deviations(u, errors, h0):  # 3
    n, size = len(u), np.abs(errors)
    line, share = smoother(u, np.ones((n, 1)), h0, 1)
    scores = -np.log(1 - 0.95 * (size < size[:, None]).mean(axis=1))
    if chi2.sf(n * (1 - np.var(scores - line @ scores) / scores.var()), np.sum(1 - share) - 1) >= 0.02:
        return np.ones(n)
    logs = start = np.full(n, np.log(np.quantile(size, 0.75) / 1.15))
    for _ in range(4):
        logs = line @ (logs + np.minimum(size / np.exp(logs), 3) / 0.7971 - 1)
        logs = logs.clip(start - np.log(50), start + np.log(50))
    others = np.flatnonzero(line.diagonal() < 0.5)
    return np.exp(np.maximum(logs, np.interp(np.arange(n), others, logs[others])))


def lacks_fit(u, free, sigma, residuals, b):
    bins = np.unique(np.floor((u - u[0]) / (b / 2)), return_inverse=True)[1]
    members = 1.0 * (bins == np.arange(bins.max() + 1)[:, None])
    if len(u) < 4 * free.shape[1] * len(members):
        return False
    for column in free.T:
        if np.ptp(column * sigma) > 1e-9:
            column = column - (members @ (column / sigma) / (members @ sigma**-2.0))[bins] / sigma
        own, sizes = members @ (column * residuals) ** 2, members @ column**2
        ratios = (members @ (column * residuals)) ** 2 / ((own + sizes * own.sum() / sizes.sum()) / 2)
        if chi2.sf(ratios.sum(), len(ratios)) < 0.005 / free.shape[1]:
            return True
    return False


def fit_null(u, free, tested, y, sigma, h0):  # 4
    """The matrices S and I - S - P, which leaves the residuals; the errors; the free curves."""
    for k in range(7):
        b = 0.8 * h0 * 0.6**k
        matrix, share = smoother(u, free, b, 2)
        left = tested - matrix @ tested
        projection = left @ np.linalg.pinv(left)
        to_residuals = (np.eye(len(u)) - projection) @ (np.eye(len(u)) - matrix)
        if not lacks_fit(u, free, sigma, to_residuals @ y, 0.6 * b):
            break
    leverage, constants = projection.diagonal(), np.linalg.pinv(left) @ (y - matrix @ y)
    errors = to_residuals @ y / np.sqrt(((share - leverage) * (1 - leverage)).clip(0.1, 1))
    return matrix, to_residuals, errors, matrix @ (y - tested @ constants)


def centres(u, h):
    """Three-point Gauss rules for the rows in each panel: the roots of their third orthogonal polynomial."""
    panels = np.ceil(0.9 * np.ptp(u) / h)
    place = np.minimum(np.floor((u - u[0]) / np.ptp(u) * panels), panels - 1)
    for rows in (u[place == k] for k in np.unique(place)):
        if len(np.unique(rows)) <= 3 or len(np.unique(u)) <= 12:
            yield from zip(*np.unique(rows, return_counts=True), strict=True)
            continue
        t = (rows - rows.mean()) / rows.std()
        nodes = np.sort(np.roots([1, *-np.polyfit(t, t**3, 2)]).real)
        weights = np.linalg.solve(np.vander(nodes, 3).T, np.vander(t, 3).sum(axis=0))
        yield from zip(rows.mean() + rows.std() * nodes, weights, strict=True)


def dual(g, w):
    """The maximum over alpha of sum w log(1 + alpha'g), and alpha, by Newton's method."""
    alpha = np.zeros(g.shape[1])
    for _ in range(60):
        q = g / (1 + g @ alpha)[:, None]
        step = np.linalg.lstsq(q.T @ (q * w[:, None]), w @ q)[0]
        if w @ q @ step < 1e-15 and np.abs(q @ step).max() < 0.5:
            return w @ np.log1p(g @ alpha), alpha
        alpha = alpha + step * min(1, 0.9 / max(-(q @ step).min(), 1e-9))
    return np.inf, alpha


def window(free, tested, t, weights, responses):  # 5
    """The window's contribution, for each response."""
    inside = weights > 0
    w, t = weights[inside] / weights.sum(), t[inside, None]
    lines = [np.hstack([x[inside], x[inside] * t]) for x in (free, tested)]
    root = np.sqrt(w)[:, None]
    z, own = (orth(columns * root, 1e-9) / root for columns in (np.hstack(lines), lines[0]))
    if 1 / np.square(w).sum() < 3 * z.shape[1]:
        return np.zeros(len(responses))
    while (lone := w * np.square(z).sum(axis=1) > 0.9999).any():
        z, own = (orth(basis * root * ~lone[:, None], 1e-6) / root for basis in (z, own))

    def local(beta, r):
        g = (r - own @ beta)[:, None] * z
        value, alpha = dual(g, w)
        if not value < 3:
            return 3, np.zeros(len(beta))
        return value, -(w * (z @ alpha) / (1 + g @ alpha)) @ own

    def least(r):
        """The minimum nearest the two-step GMM estimate, in steps of its standard error."""
        scores, slopes = z * (r - own @ ((w * r) @ own))[:, None], z.T @ (own * w[:, None])
        weighted = slopes.T @ np.linalg.pinv(scores.T @ (scores * w[:, None]))
        unit = np.linalg.cholesky(np.linalg.inv(weighted @ slopes) * np.square(w).sum())
        start = np.linalg.solve(weighted @ slopes, weighted @ ((w * r) @ z))

        def in_units(step):
            value, gradient = local(start + unit @ step, r)
            return value, gradient @ unit

        return minimize(in_units, np.zeros(len(start)), jac=True, tol=1e-6).fun

    return np.minimum([least(r) for r in responses[:, inside]], 1)


def skewness(values):
    return np.mean(values**3) / np.mean(values**2) ** 1.5


def adaptive_test(y, u, free, tested, resamples, seed):
    """The p-value, and the statistic of each scale: the line, and then from wide to narrow."""
    order, n, p = np.argsort(u), len(u), free.shape[1] + tested.shape[1]
    y, u, free, tested = y[order], u[order], free[order], tested[order]
    h0, ladder = bandwidths(u, p)
    sigma = standard_deviations(u, pilot_errors(u, np.hstack([free, tested]), y, h0), h0)
    y, free, tested = y / sigma, free / sigma[:, None], tested / sigma[:, None]
    matrix, to_residuals, errors, curves = fit_null(u, free, tested, y, sigma, h0)

    generator = np.random.default_rng(seed)  # 6
    of_x = max(abs(skewness(column * sigma)) for column in (tested - matrix @ tested).T)
    of_errors = skewness(pilot_errors(u, np.hstack([free, tested]), y, h0))
    if (of_x * of_errors) ** 2 >= 0.01 * n * min(1, ladder[-1] / np.ptp(u)) / p:
        high = 1 + np.sqrt(2)
        multipliers = np.where(generator.random((resamples, n), "f4") < 1 / (1 + high**2), high, -1 / high)
    else:
        bits = np.unpackbits(np.frombuffer(generator.bytes(-(-resamples * n // 8)), "u1"))
        multipliers = 2.0 * bits[: resamples * n].reshape(resamples, n) - 1
    drawn = (multipliers * errors) @ to_residuals.T + curves - matrix @ curves
    responses = np.vstack([to_residuals @ y, drawn])

    statistics = [n * window(free, tested, u - u.mean(), np.ones(n), responses)]
    for h in ladder:
        statistics.append(
            sum(
                rows * window(free, tested, (u - centre) / h, triweight((u - centre) / h), responses)
                for centre, rows in centres(u, h)
            )
        )
    roots = np.cbrt(statistics)  # 7
    best = ((roots - roots.mean(axis=1, keepdims=True)) / roots.std(axis=1, keepdims=True)).max(axis=0)
    return np.mean(best >= best[0]), np.array(statistics)[:, 0]
