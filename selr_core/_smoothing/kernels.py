"""Kernels on [-1, 1] and the constants of Theorem 3."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from selr_core._errors import InputError
from selr_core._types import Array

_LEGENDRE = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True)
class Kernel:
    name: str
    # Of |t| in [0, 1], up to a constant factor.
    shape: Callable[[Array], Array]
    # The more abruptly rows enter a window, the rougher the statistic is along U, and the finer its grid.
    roughness: float


def _cube(values: Array) -> Array:
    return values * values * values  # many times quicker than the power


KERNELS = {
    kernel.name: kernel
    for kernel in (
        Kernel("triweight", lambda t: _cube(1 - t * t), roughness=1),
        Kernel("epanechnikov", lambda t: 1 - t * t, roughness=1.5),
        Kernel("uniform", np.ones_like, roughness=5),
        Kernel("biweight", lambda t: (1 - t * t) ** 2, roughness=1),
        Kernel("triangular", lambda t: 1 - t, roughness=1.5),
        Kernel("tricube", lambda t: _cube(1 - _cube(t)), roughness=1),
    )
}


@dataclass(frozen=True)
class KernelConstants:
    """Under the null, r_k times the statistic is chi-square with p c_k |Omega| / h degrees of freedom."""

    r_k: float
    c_k: float


def find_kernel(name: object) -> Kernel:
    if not isinstance(name, str) or name.lower() not in KERNELS:
        raise InputError(f"There is no kernel {name!r}. Choose one of: {', '.join(KERNELS)}.")
    return KERNELS[name.lower()]


def kernel_constants(kernel: str = "triweight") -> KernelConstants:
    """The constants of the paper's Theorem 3, by integrating (3.1).

    Parameters
    ----------
    kernel : str
        Any kernel that `fit` takes.

    Returns
    -------
    KernelConstants
        Under the null, `r_k` times the statistic is chi-square with p `c_k` |Omega| / h degrees of freedom.

    Examples
    --------
    >>> import selr_core as selr
    >>> round(selr.kernel_constants("uniform").r_k * 37)
    105
    """
    return _constants(find_kernel(kernel))


@cache
def moment(kernel: Kernel, power: int) -> float:
    """The integral of |t|^power K(t), for K scaled to be a density."""
    t, weights = _gauss_pieces(np.array([0.0, 1.0]))
    return float(weights @ (t**power * kernel.shape(t)) / (weights @ kernel.shape(t)))


@cache
def _constants(kernel: Kernel) -> KernelConstants:
    t, weights = _gauss_pieces(np.array([0.0, 1.0]))
    area = 2 * weights @ kernel.shape(t)

    def k_star(s: float) -> float:  # (3.1)
        t, weights = _gauss_pieces(np.unique(np.clip([-1, -s, 0, 1 - s], -1, 1 - s)))
        product = kernel.shape(np.abs(t)) * kernel.shape(np.abs(s + t)) / area**2
        return float(weights @ (product * (1 + t * (s + t) / moment(kernel, 2))))

    shifts, weights = _gauss_pieces(np.array([0.0, 1.0, 2.0]))
    squared = float(2 * weights @ np.square([k_star(s) for s in shifts]))
    return KernelConstants(r_k=2 * k_star(0) / squared, c_k=k_star(0) ** 2 / squared)


def _gauss_pieces(edges: Array) -> tuple[Array, Array]:
    """Nodes and weights that are exact here, since every integrand is a polynomial between `edges`."""
    nodes, weights = _LEGENDRE
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
