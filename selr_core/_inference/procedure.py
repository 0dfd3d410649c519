"""The path from a specification to a statistic. Tests, studies and lessons all take it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from selr_core._errors import InputError
from selr_core._inference.bandwidth import choose_bandwidth, guide, ladder, model_for
from selr_core._inference.diagnostics import no_window
from selr_core._inference.rungs import Rung, build_rung
from selr_core._likelihood.g_functions import Mean
from selr_core._likelihood.solver import PRECISE, QUICK, Tolerance
from selr_core._likelihood.statistic import Contributions, Responses, contributions
from selr_core._model.dependence import dependence_of
from selr_core._model.design import Design
from selr_core._model.hypothesis import parse_null
from selr_core._model.influence import Influence, influence_of
from selr_core._model.null_fit import NullFit, fit_null
from selr_core._model.outcome_draws import OutcomeLaw, outcome_law
from selr_core._model.resampling import Draw, asymmetric_draw, resample
from selr_core._model.spec import Spec
from selr_core._types import Array, Progress, part_of


class Procedure:
    """One test of one data set. Each step is taken when it is first needed."""

    def __init__(self, design: Design, spec: Spec) -> None:
        self.design, self.spec = design, spec
        self.hypothesis = parse_null(spec.null, design)
        bandwidths = ladder(design, spec) if spec.multiscale else [choose_bandwidth(design, spec)]
        self.bandwidths = bandwidths
        start = model_for(design, spec, float(np.median(bandwidths)), settle=False)
        self.model = start.settled(lambda model: fit_null(model, self.hypothesis).fitted)

    @cached_property
    def law(self) -> OutcomeLaw | None:
        return outcome_law(self.model, lambda: self.null.fitted)

    @cached_property
    def rungs(self) -> list[Rung]:
        # Without a link or weighting, the statistic is the paper's own.
        bounded = self.model.family.linked or self.spec.weighting == "variance"
        variances = np.square(self.law.spread) if bounded and self.law else None
        return [build_rung(self.model, self.hypothesis, width, variances) for width in self.bandwidths]

    @cached_property
    def null(self) -> NullFit:
        return fit_null(self.model, self.hypothesis)

    @cached_property
    def responses(self) -> Responses:
        """The data, as a batch of one."""
        model = self.model
        tamed = None if model.g._linear else (model.pseudo_response - model.y)[None]
        return Responses(self.null.remainder, np.zeros((1, len(model.y))), tamed)

    def observe(self, tolerance: Tolerance = PRECISE) -> list[tuple[Rung, Contributions]]:
        """The data's contributions, for each rung that has a window to show."""
        found = [(rung, contributions(rung.sieve, self.responses, tolerance)) for rung in self.rungs]
        if all(part.thin.all() for _, part in found):
            widest = self.rungs[-1].sieve.bandwidth
            raise InputError(no_window(self.design, widest, guide(self.design, self.spec)))
        return [(rung, part) for rung, part in found if not part.thin.all()]

    def bootstrap(
        self, rungs: list[Rung], draw: Draw, influence: Influence, progress: Progress | None
    ) -> list[Array]:
        """For each rung, the contributions (resamples, centres). Every rung sees the same resamples."""
        resamples = self.spec.resamples
        values = [np.zeros((resamples, len(rung.weights))) for rung in rungs]
        linear = influence.g._linear
        sieves = [replace(rung.sieve, g=Mean()) if linear else rung.sieve for rung in rungs]
        for part, errors in resample(draw, self.design.n, resamples, self.spec.seed):
            errors = self.null.refit(errors, influence)
            responses = Responses(self.null.nuisance, errors, None if linear else influence(errors))
            chunk_progress = part_of(progress, part.start, resamples, len(errors))
            for number, sieve in enumerate(sieves):
                report = part_of(chunk_progress, number, len(sieves))
                values[number][part] = contributions(sieve, responses, QUICK, report).values
        return values

    def draws(self) -> list[tuple[Draw, Influence]]:
        """The ways to resample. Where each can miss what the other sees, there are two."""
        if self.law is None:
            return [self._residual_draw()]
        drawn = self.law.draw(), self.null.influence
        whole_law = self.law.name == "binomial" and dependence_of(self.model).independent
        return [drawn] if whole_law and self.design.weights is None else [self._residual_draw(), drawn]

    def _residual_draw(self) -> tuple[Draw, Influence]:
        """Errors that satisfy the null, and the influence through which they act."""
        model, null, dependence = self.model, self.null, dependence_of(self.model)
        if model.g._is_odd(null.errors):
            return dependence.sign_draw(null.errors, model.pilot.errors), null.influence
        if dependence.independent:
            return asymmetric_draw(model, null.errors), null.influence
        if self.spec.null is None:
            raise InputError(
                "With dependent rows, the goodness-of-fit test needs a G that is odd: G(-e) = -G(e). Choose "
                "symmetry or zero skew, or treat the rows as independent."
            )
        # To first order the statistic is the mean's, on the errors' influence (Theorem 2), which can flip.
        errors, unrestricted = null.influence(null.errors), null.influence(model.pilot.errors)
        return dependence.sign_draw(errors, unrestricted), influence_of(Mean(), errors)
