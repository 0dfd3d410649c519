"""The one specification: every setting of a fit or a test is declared, explained and checked here."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial
from numbers import Real
from typing import Any, Self

from selr_core._errors import InputError
from selr_core._likelihood.g_choice import GChoice, find_g
from selr_core._likelihood.g_functions import GFunction
from selr_core._limits import MAX_RESAMPLES, MAX_SEED, number_between, whole_number
from selr_core._model.family import Gaussian, find_family
from selr_core._smoothing.kernels import Kernel, find_kernel

Bandwidth = float | str | datetime.timedelta | None
NullChoice = str | float | Mapping[str, str | float]
Clusters = str | Sequence[str | Sequence[str]] | None

# The settings that name columns: those that name several, and all of them.
_LISTS = ("x", "controls", "fixed_effects", "curved", "interacting")
ROLES = ("y", "u", *_LISTS, "sample_weights", "exposure", "trials", "frequencies", "cluster")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings as somebody entered them. Each public function's help takes its entries from here.

    y : str
        The outcome's column: numbers, or two labels such as yes and no.
    u : str
        The column that effects may change with, such as age: numbers or dates. A category, or a number with
        two or three values, gets an effect in each level, and has no bandwidth.
    x : sequence of str
        The columns whose effects may change. A category becomes dummies such as ``"Sex[male]"``, compared
        with its first level. Rows that lack a value in any column used are left out, and counted.
    intercept : bool
        Whether there is a baseline curve, named ``"Intercept"``.
    null : str or mapping
        Each term's shape under the null hypothesis: ``"free"``, ``"zero"``, ``"constant"``, ``"linear"``,
        or a formula in u, such as ``"sin(2*u)"`` or, with unknown parameters, ``"a*exp(b*u)"``. One string
        applies to every term. A mapping leaves the terms that it omits free.
    g : str, Robust, Quantile, Symmetry or list of str
        What is assumed of the errors, as the G of E[G(e) | U] = 0: ``"mean"``, ``"robust"``, ``"median"``,
        ``"symmetry"``, ``"zero_skew"``, a G with settings, or formulas in the raw residual ``e``.
    kernel : str
        ``"triweight"``, ``"epanechnikov"``, ``"uniform"``, ``"biweight"``, ``"triangular"`` or ``"tricube"``.
    bandwidth : float, timedelta, str or None
        ``"adaptive"`` gives each curve its own smoothness in a fit; in a test it tries every scale from one
        straight line down to narrow windows, and allows for that. Otherwise: the window's half-width in U's
        units (days for a date); None for the automatic rule; ``"cv"`` for cross-validation; or, in a test,
        ``"multiscale"``. In a test, a number also changes the default `weighting` to ``"none"``.
    at : sequence or None
        The values of U at which to estimate, up to 20,000. None gives 101 across the data.
    confidence : float
        The level of the bands.
    interval : (low, high) or None
        The stretch of U to test. Windows still use the rows outside it.
    resamples : int
        The number of bootstrap resamples. With 0 there is no bootstrap p-value, and no band.
    seed : int
        The same seed draws the same resamples.
    exact : bool
        Whether to put a window at every distinct U, and solve every resample in full. It is far slower.
    cap : float
        The most that one window may contribute to the statistic.
    weighting : str or None
        ``"variance"`` gives noisier rows less weight, if the spread clearly changes along U. ``"none"`` is
        the paper's method. None means ``"none"`` if `bandwidth` is a number, and otherwise ``"variance"``.
    cluster : str, sequence or None
        A column of labels for groups of dependent rows, such as a subject's repeated measures. Several
        may be nested, as rooms in schools, or crossed, as people and items. Where numbers restart within
        another column, an inner tuple names their combination: ``[("stratum", "unit")]``.
    dependence : str or None
        ``"serial"`` if the rows are one time series, in time order.
    controls : sequence of str
        Numbers or categories with a constant effect, up to 200 with dummies. They are adjusted for, and
        never tested.
    fixed_effects : sequence of str
        Columns of labels, each level with a constant of its own, so that only changes within a level count.
        Repeated measures usually need the same column as `cluster` too.
    sample_weights : str or None
        A column of sampling weights. Only their ratios matter: they are not frequencies.
    trials : str or None
        A column that says out of how many trials each row's Y is the successes, or their share.
    frequencies : str or None
        A column that says how many rows each row stands for. Past a million in all, G must be the mean.
    family : str
        ``"gaussian"`` for effects on Y's own scale, whatever the errors' shape; ``"binomial"`` for log odds
        of a yes/no outcome; ``"poisson"`` for log rates of counts, which may be overdispersed.
    event : str, number or None
        Which of a two-valued outcome's values counts as 1. None takes the later one, such as "Yes" or 1.
    exposure : str or None
        For counts: a column of the time or population at risk.
    curved : sequence of str
        Columns of `x` or `controls` whose own effect may bend, so that a bend does not pass for a change.
    interacting : sequence of str
        Columns of `x`, `controls` or `fixed_effects` whose effect may change along U, and which may change
        X's effect. They are centred, so that a curve is that of an average row.
    period : float or None
        U wraps round after this many units, such as 24 hours or 365.25 days.
    """

    y: str | None = None
    u: str | None = None
    x: Sequence[str] = ()
    intercept: bool = True
    null: NullChoice | None = "constant"  # None asks for the goodness of fit of G
    g: GChoice = "mean"
    kernel: str = "triweight"
    bandwidth: Bandwidth = None
    at: Any = None
    confidence: float = 0.95
    interval: Sequence[Any] | None = None
    resamples: int = 999
    seed: int = 0
    exact: bool = False
    cap: float = 1.0
    weighting: str | None = None
    cluster: Clusters = None
    dependence: str | None = None
    controls: Sequence[str] = ()
    fixed_effects: Sequence[str] = ()
    sample_weights: str | None = None
    family: str = "gaussian"
    event: str | float | None = None
    exposure: str | None = None
    curved: Sequence[str] = ()
    interacting: Sequence[str] = ()
    period: float | None = None
    trials: str | None = None
    frequencies: str | None = None

    @property
    def family_kind(self) -> Gaussian:
        return find_family(self.family)

    def settings(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(Settings)}

    @property
    def columns(self) -> list[str]:
        named = [getattr(self, role) if role in _LISTS else [getattr(self, role)] for role in ROLES[:-1]]
        return list(
            dict.fromkeys(name for names in (*named, *self.groupings) for name in names if name is not None)
        )

    @property
    def groupings(self) -> list[tuple[str, ...]]:
        """For each way in which the rows are clustered, the columns whose combined labels say how."""
        several = self.cluster if isinstance(self.cluster, list | tuple) else [self.cluster]
        return list(dict.fromkeys(names for one in several if (names := tuple(_flat(one)))))

    @property
    def label_columns(self) -> set[str]:
        """Those whose values only name groups."""
        return {*self.fixed_effects, *_flat(self.cluster)} - {self.y, self.u, *self.x}


def _flat(named: Any) -> list[Any]:
    if isinstance(named, list | tuple):
        return [name for part in named for name in _flat(part)]
    return [] if named is None else [named]


def as_cluster(groupings: Sequence[Sequence[str]]) -> Clusters:
    """The simplest value of `cluster` that has these `Settings.groupings`."""
    several = tuple(dict.fromkeys(names[0] if len(names) == 1 else tuple(names) for names in groupings))
    return several[0] if len(several) == 1 and not isinstance(several[0], tuple) else several or None


@dataclass(frozen=True, kw_only=True)
class Spec(Settings):
    """Settings that have passed every check that needs no data."""

    y: str = "y"
    u: str = "u"

    @classmethod
    def of(cls, settings: Settings, **changes: Any) -> Self:
        return cls(**settings.settings() | changes)

    def __post_init__(self) -> None:
        settle = partial(object.__setattr__, self)
        for role in _LISTS:
            names = getattr(self, role)
            settle(role, () if names is None else (names,) if isinstance(names, str) else tuple(names))
        settle("cluster", as_cluster(self.groupings))
        settle("kernel", find_kernel(self.kernel).name)
        settle("confidence", number_between(self.confidence, "The confidence level", 0.5, 0.999))
        settle("resamples", whole_number(self.resamples, "The number of resamples", 0, MAX_RESAMPLES))
        settle("seed", whole_number(self.seed, "The seed", 0, MAX_SEED))
        # Standardising the scales' statistics takes finite ones.
        settle("cap", number_between(self.cap, "The cap", 1e-3, 1e6 if self.several_scales else float("inf")))
        if self.weighting is None:
            # Whoever sets the bandwidth by hand gets the paper's statistic, to compare with a published one.
            settle("weighting", "variance" if isinstance(self.bandwidth, str | None) else "none")
        if self.weighting not in ("none", "variance"):
            raise InputError(f"There is no weighting {self.weighting!r}. Choose 'none' or 'variance'.")
        if self.dependence not in (None, "serial"):
            raise InputError(
                f"There is no dependence {self.dependence!r}. Use 'serial' for rows in time order, or None."
            )
        if self.dependence and self.cluster is not None:
            raise InputError(
                "Clusters and serial dependence cannot be combined. For several time series, use the cluster "
                "alone: it allows any dependence within each."
            )
        settle("family", self.family_kind.name)
        if self.period is not None:
            settle("period", number_between(self.period, "The period", 1e-100, 1e100))
        self._check_null()
        self._check_family()
        self._check_counts()

    def _check_family(self) -> None:
        if not self.family_kind.allows(self.g_function):
            raise InputError(
                f"With the {self.family} family the curves describe Y's mean, as {self.family_kind.ratio}s, "
                "and the errors' shape follows from it. Another G has no meaning there: use g='mean', or the "
                "gaussian family."
            )
        if self.exposure is not None and self.family != "poisson":
            raise InputError("An exposure turns counts into rates. Choose the poisson family, or remove it.")

    def _check_counts(self) -> None:
        if self.trials is not None and self.family == "poisson":
            raise InputError("Successes out of trials are yes/no outcomes. Choose the binomial family.")
        if self.dependence and (self.trials, self.frequencies) != (None, None):
            raise InputError("Counted rows have no order, so they cannot be a time series. Use clusters.")

    def _check_null(self) -> None:
        if self.g_function._size == 1 and self.null is None:
            raise InputError(
                "With a single G function there is nothing to test: the curves can always be chosen to "
                "satisfy it. Goodness of fit needs two or more parts: symmetry, zero skew, or formulas."
            )
        if isinstance(self.null, Mapping):
            object.__setattr__(self, "null", dict(self.null))
        for rule in self.null.values() if isinstance(self.null, dict) else [self.null or ""]:
            if isinstance(rule, bool) or not isinstance(rule, str | Real):
                raise InputError(
                    f"The null {rule!r} is not understood. Use free, zero, constant, linear or a formula."
                )

    @cached_property
    def g_function(self) -> GFunction:
        return find_g(self.g)

    @property
    def kernel_function(self) -> Kernel:
        return find_kernel(self.kernel)

    @property
    def bandwidth_rule(self) -> str | None:
        return self.bandwidth if isinstance(self.bandwidth, str) else None

    @property
    def multiscale(self) -> bool:
        return self.bandwidth_rule == "multiscale"

    @property
    def adaptive(self) -> bool:
        return self.bandwidth_rule == "adaptive"

    @property
    def several_scales(self) -> bool:
        return self.multiscale or self.adaptive
