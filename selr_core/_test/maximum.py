"""One test from several scales: the largest of their standardised statistics."""

from dataclasses import dataclass

import numpy as np

from selr_core._likelihood.statistic import Contributions
from selr_core._model.spec import Spec
from selr_core._test.scales import Scale
from selr_core._types import Array


@dataclass(frozen=True)
class ScaleStatistics:
    """One scale's contributions, for the data and for each resample."""

    scale: Scale
    observed: Contributions
    resampled: Array

    @property
    def totals(self) -> Array:
        """The data's statistic, and then each resample's."""
        # Apart, since in one product the number of resamples would change how the data's sum is rounded.
        totals = np.concatenate([part @ self.scale.rows for part in (self.observed.values, self.resampled)])
        # Resamples are solved less precisely, which must not break a tie such as one with unflipped signs.
        return np.where(np.isclose(totals, totals[0], rtol=1e-3, atol=1e-9), totals[0], totals)

    @property
    def df(self) -> float:
        return self.scale.asymptotic_df(self.observed.thin)

    def standardised(self) -> Array:
        """Section 3.4's standardised statistic. The data join the resamples, so all are treated alike."""
        totals = self.totals
        if len(totals) == 1:
            return (self.scale.r_k * totals - self.df) / np.sqrt(2 * self.df or 1)
        return standardised_roots(totals, totals)


def standardised_roots(statistics: Array, under_null: Array) -> Array:
    """A chi-square's cube root is close to normal, so no scale wins by its longer tail."""
    roots = np.cbrt(under_null)
    return (np.cbrt(statistics) - roots.mean()) / (roots.std() or 1)


def leads(outcomes: list[ScaleStatistics], errors: list[float]) -> tuple[Array, Array]:
    """(scales, resamples): each score less the data's best. And `errors` in the cube roots, on that scale."""
    scores = _scores(outcomes)
    spreads = [np.cbrt(outcome.totals).std() or 1 for outcome in outcomes]
    return scores[:, 1:] - scores[:, 0].max(), np.divide(errors, spreads)[:, None]


def _scores(outcomes: list[ScaleStatistics]) -> Array:
    return np.array([outcome.standardised() for outcome in outcomes])


def combined(outcomes: list[ScaleStatistics], spec: Spec) -> tuple[ScaleStatistics, Array]:
    """The scale that stands out most, and the test's statistic for the data and then each resample."""
    if not spec.several_scales:
        return outcomes[0], outcomes[0].totals
    scores = _scores(outcomes)
    winner, best = int(np.argmax(scores[:, 0])), scores.max(axis=0)
    if not spec.adaptive:
        return outcomes[winner], best
    # Each resample's best score, as the winning scale's statistic that would have matched it.
    totals = outcomes[winner].totals
    gain = (best - scores[winner]) * np.cbrt(totals).std()
    return outcomes[winner], np.where(gain > 0, (np.cbrt(totals) + gain) ** 3, totals)


def pvalue(statistics: Array) -> float:
    """(1 + count) / (1 + resamples), for the data's statistic and then the resamples'. Ties count."""
    return float(np.mean(statistics >= statistics[0])) if len(statistics) > 1 else float("nan")
