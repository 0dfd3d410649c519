"""One test from several scales: which bandwidths are tried, and how their statistics are combined."""

from dataclasses import dataclass

import numpy as np

from selr_core._inference.rungs import Rung
from selr_core._likelihood.statistic import Contributions
from selr_core._model.spec import Spec
from selr_core._types import Array

NO_DISCOVERY = 0.25  # a p-value above every level in use, which needs no second opinion


@dataclass(frozen=True)
class Outcome:
    """One rung's contributions, for the data and for each resample."""

    rung: Rung
    observed: Contributions
    resampled: Array

    @property
    def totals(self) -> Array:
        """The data's statistic, and then each resample's."""
        # Apart, since in one product the number of resamples would change how the data's sum is rounded.
        totals = np.concatenate([part @ self.rung.weights for part in (self.observed.values, self.resampled)])
        # Resamples are solved less precisely, which must not break a tie such as one with unflipped signs.
        return np.where(np.isclose(totals, totals[0], rtol=1e-3, atol=1e-9), totals[0], totals)

    @property
    def df(self) -> float:
        return self.rung.asymptotic_df(self.observed.thin)

    def standardised(self) -> Array:
        """Section 3.4's standardised statistic. The data join the resamples, so all are treated alike."""
        totals = self.totals
        if len(totals) == 1:
            return (self.rung.scale * totals - self.df) / np.sqrt(2 * self.df or 1)
        # On the cube-root scale a chi-square is close to normal, so no rung wins by its longer tail.
        roots = np.cbrt(totals)
        return (roots - roots.mean()) / (roots.std() or 1)


def leads(outcomes: list[Outcome], errors: list[float]) -> tuple[Array, Array]:
    """(rungs, resamples): each score less the data's best. And `errors` in the cube roots, on that scale."""
    scores = _scores(outcomes)
    spreads = [np.cbrt(outcome.totals).std() or 1 for outcome in outcomes]
    return scores[:, 1:] - scores[:, 0].max(), np.divide(errors, spreads)[:, None]


def _scores(outcomes: list[Outcome]) -> Array:
    return np.array([outcome.standardised() + outcome.rung.head_start for outcome in outcomes])


def combined(outcomes: list[Outcome], spec: Spec) -> tuple[Outcome, Array]:
    """The rung that stands out most, and the test's statistic for the data and then each resample."""
    if not spec.several_scales:
        return outcomes[0], outcomes[0].totals
    scores = _scores(outcomes)
    winner, best = int(np.argmax(scores[:, 0])), scores.max(axis=0)
    if not spec.adaptive:
        return outcomes[winner], best
    # Each resample's best score, as the winning rung's statistic that would have matched it.
    totals = outcomes[winner].totals
    gain = (best - scores[winner]) * np.cbrt(totals).std()
    return outcomes[winner], np.where(gain > 0, (np.cbrt(totals) + gain) ** 3, totals)
