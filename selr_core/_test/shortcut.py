"""The resamples' contributions. The solver is kept for those that a quadratic form cannot stand in for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from selr_core._bootstrap.resampling import Draw, resample
from selr_core._likelihood.g_functions import Mean
from selr_core._likelihood.quadratic import QuadraticForms
from selr_core._likelihood.solver import QUICK
from selr_core._likelihood.statistic import Contributions, Responses, contributions
from selr_core._model.influence import Influence
from selr_core._model.spec import Spec
from selr_core._test.maximum import ScaleStatistics, leads
from selr_core._test.null_fit import NullFit
from selr_core._test.scales import Scale
from selr_core._types import Array, Progress, part_of

# Up to the first tilt the form is the answer. Up to the second it sorts the resamples; beyond, a window can
# fall outside its hull without warning.
_SLIGHT_TILT, _MODERATE_TILT = 0.03, 0.3
LEAST_WORK = 150_000  # rows times resamples; with less, the forms save little
_TRIAL = 64  # the first resamples, which measure the tilts and the form's error
_TAIL = 0.05  # the largest are solved too, so that the critical value is sound
_TAIL_MARGIN = 1 / 3  # of the margin: enough for that


@dataclass(frozen=True)
class Resampled:
    outcomes: list[ScaleStatistics]  # for each scale
    shortcuts: int = 0  # the windows that always took the quadratic form
    unsolved: int = 0  # the resamples that took it in other windows too
    unconverged: int = 0  # the resamples with a window in which the solver ran out of steps
    scores: Array | None = None  # (resamples, loads)
    covariance: Array | None = None  # theirs, where it is more than these resamples show


class Bootstrap:
    """One scheme's resamples. Every scale sees the same resamples."""

    def __init__(
        self,
        spec: Spec,
        null: NullFit,
        observed: list[tuple[Scale, Contributions]],
        draw: Draw,
        influence: Influence,
        loads: Array,
    ) -> None:
        """Each resample's errors are also totalled with every row of `loads`."""
        self._loads, self._scores = loads, np.zeros((spec.resamples, len(loads)))
        self._spec, self._null, self._draw, self._influence = spec, null, draw, influence
        self._linear = influence.g._linear
        self._sieves = [
            replace(scale.sieve, g=Mean()) if self._linear else scale.sieve for scale, _ in observed
        ]
        self._outcomes = [
            ScaleStatistics(scale, seen, np.zeros((spec.resamples, len(scale.rows))))
            for scale, seen in observed
        ]
        self._only_chunk: Array | None = None
        self._unconverged: set[int] = set()
        has_form = self._sieves[0].free is not None and self._sieves[0].g._size == 1
        has_form &= not spec.exact and len(null.errors) * spec.resamples >= LEAST_WORK
        self._slight = _SLIGHT_TILT if has_form and self._linear else -1
        sorts = has_form and spec.resamples > 2 * _TRIAL
        # Under a higher cap, one window outside its hull would decide a resample, and no form shows that.
        self._moderate = _MODERATE_TILT if sorts and spec.cap <= 1 else self._slight

    def run(self, progress: Progress | None) -> Resampled:
        passes = 2 if self._moderate > self._slight else 1
        tilts, trial = self._first_pass(part_of(progress, 0, passes))
        shortcuts = sum(int((tilt <= self._slight).sum()) for tilt in tilts)
        screened = self._screened(tilts)
        if not any(windows.any() for windows in screened):
            return Resampled(self._outcomes, shortcuts, 0, len(self._unconverged), self._scores)
        doubtful = self._doubtful(list(map(_calibrate, self._outcomes, trial, screened)))
        for numbers, errors in self._chunks(doubtful):
            done = int(np.searchsorted(doubtful, numbers[0]))
            report = part_of(part_of(progress, 1, passes), done, len(doubtful), len(numbers))
            self._solve(self._resampled, screened, numbers, errors, report)
        unsolved = self._spec.resamples - _TRIAL - len(doubtful)
        return Resampled(self._outcomes, shortcuts, unsolved, len(self._unconverged), self._scores)

    @property
    def _resampled(self) -> list[Array]:
        return [outcome.resampled for outcome in self._outcomes]

    def _screened(self, tilts: list[Array]) -> list[Array]:
        return [(self._slight < tilt) & (tilt <= self._moderate) for tilt in tilts]

    def _first_pass(self, progress: Progress | None) -> tuple[list[Array], list[Array]]:
        """Each window gets its form, or else the solver. Gives their tilts, and the trial's solutions."""
        forms, tilts = None, [np.full(len(sieve.centres), np.inf) for sieve in self._sieves]
        trial = [np.zeros((_TRIAL, len(sieve.centres))) for sieve in self._sieves]
        for numbers, errors in self._chunks(np.arange(self._spec.resamples)):
            tamed = self._influence(errors)
            self._scores[numbers] = tamed @ self._loads.T
            if self._moderate > 0:
                if forms is None:
                    forms = QuadraticForms(self._sieves, self._null.nuisance, tamed[:_TRIAL], self._moderate)
                tilts = forms.tilts
                for values, tilt, found in zip(self._resampled, tilts, forms.values(tamed), strict=True):
                    values[np.ix_(numbers, np.isfinite(tilt))] = found
            report = part_of(progress, numbers[0], self._spec.resamples, len(numbers))
            self._solve(self._resampled, list(map(np.isinf, tilts)), numbers, errors, part_of(report, 0, 2))
            early = slice(max(0, _TRIAL - numbers[0]))
            self._solve(trial, self._screened(tilts), numbers[early], errors[early], part_of(report, 1, 2))
        return tilts, trial

    def _chunks(self, wanted: Array) -> Iterator[tuple[Array, Array]]:
        """The errors of the `wanted` resamples, with their numbers. Many rows are drawn again, not kept."""
        if self._only_chunk is not None:
            yield from [(wanted, self._only_chunk[wanted])] if len(wanted) else []
            return
        spec = self._spec
        for part, errors in resample(self._draw, len(self._null.errors), spec.resamples, spec.seed):
            if len(numbers := wanted[(part.start <= wanted) & (wanted < part.stop)]):
                chosen = errors if len(numbers) == len(errors) else errors[numbers - part.start]
                errors = self._null.refit(chosen, self._influence)
                self._only_chunk = errors if len(errors) == spec.resamples else None
                yield numbers, errors

    def _solve(
        self,
        into: list[Array],
        windows: list[Array],
        numbers: Array,
        errors: Array,
        progress: Progress | None,
    ) -> None:
        responses = Responses(self._null.nuisance, errors, None if self._linear else self._influence(errors))
        for place, (sieve, chosen) in enumerate(zip(self._sieves, windows, strict=True)):
            report = part_of(progress, place, len(windows))
            if chosen.any() and len(numbers):
                found = contributions(replace(sieve, centres=sieve.centres[chosen]), responses, QUICK, report)
                into[place][np.ix_(numbers, chosen)] = found.values
                self._unconverged.update(numbers[found.unconverged.any(axis=1)].tolist())
            elif report:
                report(1)

    def _doubtful(self, errors: list[float]) -> Array:
        """The resamples that such errors could move across the data's statistic, and the largest few."""
        lead, margin = leads(self._outcomes, errors)
        best = lead.max(axis=0)
        doubtful = (lead + _TAIL_MARGIN * margin).max(axis=0) >= np.quantile(best, 1 - _TAIL)
        doubtful |= ((lead + margin).max(axis=0) >= 0) & ((lead - margin).max(axis=0) <= 0)
        return _TRIAL + np.flatnonzero(doubtful[_TRIAL:])


def _calibrate(outcome: ScaleStatistics, trial: Array, windows: Array) -> float:
    """Scales the forms to the trial's solutions. Gives their largest error in the statistic's cube root."""
    values, weights, solved = outcome.resampled, outcome.scale.rows, trial[:, windows]
    factors = solved.sum(axis=0) / np.maximum(values[:_TRIAL, windows].sum(axis=0), 1e-300)
    values[:, windows] = np.minimum(values[:, windows] * factors, outcome.scale.sieve.cap)
    guessed = np.cbrt(values[:_TRIAL] @ weights)
    values[:_TRIAL, windows] = solved
    if (solved >= outcome.scale.sieve.cap).any():  # then no form can be trusted
        return np.inf
    return float(np.abs(guessed - np.cbrt(values[:_TRIAL] @ weights)).max())
