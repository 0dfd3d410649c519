"""The path from a specification to a statistic. Tests, studies and lessons all take it."""

from functools import cached_property

import numpy as np

from selr_core._bootstrap.chooser import null_schemes, resamples_influence
from selr_core._bootstrap.parametric import OutcomeLaw, outcome_law
from selr_core._bootstrap.schemes import Scheme
from selr_core._errors import InputError
from selr_core._likelihood.g_functions import Mean
from selr_core._likelihood.solver import PRECISE, Tolerance
from selr_core._likelihood.statistic import Contributions, Responses, contributions
from selr_core._model.bandwidth import choose_bandwidth, guide, ladder, model_for, no_window, spec_for
from selr_core._model.design import Design
from selr_core._model.hypothesis import parse_null
from selr_core._model.influence import influence_of
from selr_core._model.model import Model
from selr_core._model.spec import Spec
from selr_core._test.change import Contrasts
from selr_core._test.null_fit import NullFit, fit_null
from selr_core._test.scales import Scale, build_scales
from selr_core._test.shortcut import Bootstrap, Resampled
from selr_core._types import Array, Progress


class Procedure:
    """One test of one data set. Each step is taken when it is first needed."""

    def __init__(self, design: Design, spec: Spec, *, with_change: bool = True) -> None:
        self._with_change = with_change
        self.design, self.spec = design, (spec := spec_for(design, spec))
        self.hypothesis = parse_null(spec.null, design)
        self.bandwidths = ladder(design, spec) if spec.several_scales else [choose_bandwidth(design, spec)]
        usual = guide(design, spec).automatic if spec.adaptive else float(np.median(self.bandwidths))
        start = model_for(design, spec, usual, settle=False)
        self.model = start.settled(lambda model: fit_null(model, self.hypothesis).fitted)

    @cached_property
    def law(self) -> OutcomeLaw | None:
        return outcome_law(self.model, lambda: self.null.fitted)

    @cached_property
    def scales(self) -> list[Scale]:
        # Without a link or weighting, the statistic is the paper's own.
        bounded = self.model.family.linked or self.spec.weighting == "variance"
        variances = np.square(self.law.spread) if bounded and self.law else None
        return build_scales(self.model, self.hypothesis, self.bandwidths, variances)

    @cached_property
    def null(self) -> NullFit:
        return fit_null(self.model, self.hypothesis)

    @cached_property
    def responses(self) -> Responses:
        """The data, as a batch of one."""
        model = self.model
        tamed = None if model.g._linear else (model.pseudo_response - model.y)[None]
        return Responses(self.null.remainder, np.zeros((1, len(model.y))), tamed)

    def responses_for(self, outcomes: Array) -> Responses:
        """The data's own Y, and then others of the same rows. Those are treated as resamples are: the null is
        refitted, but at the data's bandwidth and weights."""
        if len(outcomes) == 1:
            return self.responses
        model, null = self.model, self.null
        units = model.scale * (model.family.variance(model.eta) if model.family.linked else 1)
        errors = null.refit(model.y - null.fitted + (outcomes - self.design.y) / units, null.influence)
        errors[0] = null.remainder - null.nuisance
        return Responses(null.nuisance, errors, None if model.g._linear else null.influence(errors))

    def observe(self, tolerance: Tolerance = PRECISE) -> list[tuple[Scale, Contributions]]:
        """The data's contributions, for each scale that has a window to show."""
        found = [(scale, contributions(scale.sieve, self.responses, tolerance)) for scale in self.scales]
        if all(part.thin.all() for _, part in found):
            raise InputError(no_window(self.design, self.bandwidths[-1], guide(self.design, self.spec)))
        return [(scale, part) for scale, part in found if not part.thin.all()]

    @cached_property
    def schemes(self) -> list[Scheme]:
        return self.schemes_for(self.model, self.null.errors)

    def schemes_for(self, model: Model, errors: Array) -> list[Scheme]:
        """`model` is this procedure's, but for how its rows are clustered."""
        if not self.spec.resamples:
            return []
        tested = model.x[:, [term.column for term in self.hypothesis.restricted]].T
        tested = tested - self.null.smoother(tested) if model.g._linear else tested
        return null_schemes(model, errors, tested, self.bandwidths[0], self.law)

    @cached_property
    def contrasts(self) -> Contrasts | None:
        wanted = self._with_change and self.spec.resamples and self.hypothesis.restricted
        return Contrasts(self.model, self.hypothesis, self.null) if wanted else None

    def bootstrap(
        self, observed: list[tuple[Scale, Contributions]], scheme: Scheme, progress: Progress | None = None
    ) -> Resampled:
        null = self.null
        as_mean = resamples_influence(self.model, null.errors)
        influence = influence_of(Mean(), null.errors) if as_mean else null.influence
        loads = self.contrasts.loads if self.contrasts else null.directions[:0]
        return Bootstrap(self.spec, null, observed, scheme, influence, loads).run(progress)
