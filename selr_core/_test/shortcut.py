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

# Up to the first tilt the mean's form is the answer. Up to the second, any G's is checked against the solver;
# beyond, a window can fall outside its hull without warning.
_SLIGHT_TILT, _MODERATE_TILT = 0.03, 0.3
LEAST_WORK = 150_000  # rows times resamples; with less, the forms save little
_SAMPLE = 64  # the first resamples, which measure the tilts
_TRIAL_WORK, _SHORTEST_TRIAL = 2**18, 16  # of those, the ones that are solved to measure the form's error
# Errors of this many standard deviations move a p-value by under half its Monte Carlo error. They may stand
# where rows are so many that solving is slow.
_HARMLESS = 0.1
_MARGIN = 3  # root mean square errors
_TAIL = 0.05  # the largest are solved too, so that the critical value is sound


@dataclass(frozen=True)
class Resampled:
    outcomes: list[ScaleStatistics]  # for each scale
    shortcuts: int = 0  # the windows that always took the quadratic form
    unsolved: int = 0  # the resamples that took it in some other window too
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
        self._trial = int(np.clip(_TRIAL_WORK // len(null.errors), _SHORTEST_TRIAL, _SAMPLE))
        self._has_forms = not spec.exact and len(null.errors) * spec.resamples >= LEAST_WORK
        self._slight = _SLIGHT_TILT if self._linear else -1
        # Under a higher cap, one window outside its hull would decide a resample, and no form shows that.
        self._has_trial = self._has_forms and spec.resamples > 2 * self._trial and spec.cap <= 1

    def run(self, progress: Progress | None) -> Resampled:
        passes = 1 + self._has_trial
        tilts, trial = self._first_pass(part_of(progress, 0, passes))
        shortcuts = sum(int((tilt <= self._slight).sum()) for tilt in tilts)
        screened = self._screened(tilts)
        formed = np.array([windows.any() for windows in screened])
        if not formed.any():
            return Resampled(self._outcomes, shortcuts, 0, len(self._unconverged), self._scores)
        doubtful = self._doubtful(list(map(_calibrate, self._outcomes, trial, screened)))
        wanted = np.flatnonzero(doubtful.any(axis=0))
        for numbers, errors in self._chunks(wanted):
            done = int(np.searchsorted(wanted, numbers[0]))
            report = part_of(part_of(progress, 1, passes), done, len(wanted), len(numbers))
            self._solve(self._resampled, screened, numbers, errors, report, doubtful[:, numbers])
        unsolved = int((~doubtful[formed, self._trial :]).any(axis=0).sum())
        return Resampled(self._outcomes, shortcuts, unsolved, len(self._unconverged), self._scores)

    @property
    def _resampled(self) -> list[Array]:
        return [outcome.resampled for outcome in self._outcomes]

    def _screened(self, tilts: list[Array]) -> list[Array]:
        return [(self._slight < tilt) & np.isfinite(tilt) & self._has_trial for tilt in tilts]

    def _first_pass(self, progress: Progress | None) -> tuple[list[Array], list[Array]]:
        """Each window gets its form, or else the solver. Gives their tilts, and the trial's solutions."""
        forms, tilts = None, [np.full(len(sieve.centres), np.inf) for sieve in self._sieves]
        trial = [np.zeros((self._trial, len(sieve.centres))) for sieve in self._sieves]
        for numbers, errors in self._chunks(np.arange(self._spec.resamples)):
            parts = self._influence.g._in_blocks(errors)
            self._scores[numbers] = self._influence.mix([part @ self._loads.T for part in parts])
            if self._has_forms:
                if forms is None:
                    largest = _MODERATE_TILT if self._has_trial else self._slight
                    forms = QuadraticForms(
                        self._sieves, self._null.nuisance, errors[:_SAMPLE], largest, _SLIGHT_TILT
                    )
                tilts = forms.tilts
                for values, tilt, found in zip(self._resampled, tilts, forms.values(parts), strict=True):
                    values[np.ix_(numbers, np.isfinite(tilt))] = found
            report = part_of(progress, numbers[0], self._spec.resamples, len(numbers))
            always = [np.isinf(tilt) if self._has_trial else tilt > self._slight for tilt in tilts]
            self._solve(self._resampled, always, numbers, errors, part_of(report, 0, 2))
            early = slice(max(0, self._trial - numbers[0]))
            self._solve(trial, self._screened(tilts), numbers[early], errors[early], part_of(report, 1, 2))
        return tilts, trial

    def _chunks(self, wanted: Array) -> Iterator[tuple[Array, Array]]:
        """The errors of the `wanted` resamples, with their numbers. Many rows are drawn again, not kept."""
        if not len(wanted):
            return
        if self._only_chunk is not None:
            yield wanted, self._only_chunk[wanted]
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
        needed: Array | None = None,
    ) -> None:
        """`needed` (scales, resamples) may leave some out."""
        for place, (sieve, chosen) in enumerate(zip(self._sieves, windows, strict=True)):
            report, some = (
                part_of(progress, place, len(windows)),
                np.s_[:] if needed is None else needed[place],
            )
            if chosen.any() and len(own := numbers[some]):
                tamed = None if self._linear else self._influence(errors[some])
                responses = Responses(self._null.nuisance, errors[some], tamed)
                found = contributions(replace(sieve, centres=sieve.centres[chosen]), responses, QUICK, report)
                into[place][np.ix_(own, chosen)] = found.values
                self._unconverged.update(own[found.unconverged.any(axis=1)].tolist())
            elif report:
                report(1)

    def _doubtful(self, errors: list[float]) -> Array:
        """(scales, resamples): where such errors could carry one across the data, or into the top few."""
        lead, error = leads(self._outcomes, errors)
        low, high = lead - _MARGIN * error, lead + _MARGIN * error
        doubtful = (low.max(axis=0) <= 0) & (high >= 0) | (high >= np.quantile(lead.max(axis=0), 1 - _TAIL))
        doubtful[:, : self._trial] = False
        return doubtful & (error > _HARMLESS) if self._trial < _SAMPLE else doubtful


def _calibrate(outcome: ScaleStatistics, trial: Array, windows: Array) -> float:
    """Scales the forms to the trial's solutions. Gives their root mean square error in the cube root."""
    values, weights, solved, count = outcome.resampled, outcome.scale.rows, trial[:, windows], len(trial)
    factors = solved.sum(axis=0) / np.maximum(values[:count, windows].sum(axis=0), 1e-300)
    values[:, windows] = np.minimum(values[:, windows] * factors, outcome.scale.sieve.cap)
    guessed = np.cbrt(values[:count] @ weights)
    values[:count, windows] = solved
    if (solved >= outcome.scale.sieve.cap).any():  # then no form can be trusted
        return np.inf
    return float(np.sqrt(np.mean(np.square(guessed - np.cbrt(values[:count] @ weights)))))
