"""The path from a specification to a statistic. Tests, studies and lessons all take it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from selr_core._errors import InputError
from selr_core._inference.bandwidth import choose_bandwidth, guide, ladder, model_for
from selr_core._inference.bootstrap import Bootstrap, Resampled
from selr_core._inference.diagnostics import no_window
from selr_core._inference.rungs import Rung, build_rungs
from selr_core._inference.scales import Outcome
from selr_core._likelihood.g_functions import Mean
from selr_core._likelihood.solver import PRECISE, Tolerance
from selr_core._likelihood.statistic import Contributions, Responses, contributions
from selr_core._model.dependence import dependence_of
from selr_core._model.design import Design
from selr_core._model.hypothesis import parse_null
from selr_core._model.influence import Influence, influence_of
from selr_core._model.lopsided import scores_are_skewed
from selr_core._model.null_fit import NullFit, fit_null
from selr_core._model.outcome_draws import OutcomeLaw, outcome_law
from selr_core._model.resampling import Draw, asymmetric_draw
from selr_core._model.spec import Spec
from selr_core._types import Array, Progress, part_of


class Procedure:
    """One test of one data set. Each step is taken when it is first needed."""

    def __init__(self, design: Design, spec: Spec) -> None:
        self.design, self.spec = design, spec
        self.hypothesis = parse_null(spec.null, design)
        self.bandwidths = ladder(design, spec) if spec.several_scales else [choose_bandwidth(design, spec)]
        usual = guide(design, spec).automatic if spec.adaptive else float(np.median(self.bandwidths))
        start = model_for(design, spec, usual, settle=False)
        self.model = start.settled(lambda model: fit_null(model, self.hypothesis).fitted)

    @cached_property
    def law(self) -> OutcomeLaw | None:
        return outcome_law(self.model, lambda: self.null.fitted)

    @cached_property
    def rungs(self) -> list[Rung]:
        # Without a link or weighting, the statistic is the paper's own.
        bounded = self.model.family.linked or self.spec.weighting == "variance"
        variances = np.square(self.law.spread) if bounded and self.law else None
        return build_rungs(self.model, self.hypothesis, self.bandwidths, variances)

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
            raise InputError(no_window(self.design, self.bandwidths[-1], guide(self.design, self.spec)))
        return [(rung, part) for rung, part in found if not part.thin.all()]

    def bootstraps(
        self,
        observed: list[tuple[Rung, Contributions]],
        draws: list[tuple[Draw, Influence]],
        progress: Progress | None,
    ) -> Iterator[Resampled]:
        """One for each way of resampling, run when it is asked for."""
        if not draws:
            yield Resampled([Outcome(rung, seen, seen.values[:0]) for rung, seen in observed])
        for number, draw in enumerate(draws):
            yield Bootstrap(self.spec, self.null, observed, *draw).run(part_of(progress, number, len(draws)))

    def draws(self) -> list[tuple[Draw, Influence]]:
        """The ways to resample. Where one can miss what another sees, there are several."""
        if not self.spec.resamples:
            return []
        model, null, law, dependence = self.model, self.null, self.law, dependence_of(self.model)
        if law is not None and self.draws_outcomes:
            whole_law = law.name == "binomial" and dependence.independent and self.design.weights is None
            return [(law.draw(), null.influence), *([] if whole_law else [self._residual_draw()])]
        others = []
        if law is None and model.g._linear:
            others = dependence.run_draws(null.errors)
            if scores_are_skewed(model, self._tested(), self.bandwidths[0]):
                others.append(dependence.skewed_draw(null.errors, model.pilot.errors))
        return [self._residual_draw(), *((draw, null.influence) for draw in others)]

    @property
    def draws_outcomes(self) -> bool:
        """Whether the first way to resample draws new outcomes, as few events call for."""
        return self.law is not None and not self.law.is_plentiful(self._tested(), self.bandwidths[0])

    def _tested(self) -> Array:
        """The columns that the null restricts. For the mean, less what the free curves can imitate."""
        tested = self.model.x[:, [term.column for term in self.hypothesis.restricted]].T
        return tested - self.null.smoother(tested) if self.model.g._linear else tested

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
