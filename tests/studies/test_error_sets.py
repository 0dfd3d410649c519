"""Outcomes that share a draw of the rows, against each one tested alone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import selr_core as selr
from selr_core._runtime.cache import RESULTS
from selr_core._studies.inputs import study_spec
from selr_core._studies.rates import calibrated_rate, share
from selr_core._test.replicate import sample_statistics

WAVE = selr.Scenario(300, {"Intercept": "sin(2*pi*u)", "x": "1 + r*u"})
STEADY = {"x": "constant"}
ADAPTIVE = {"bandwidth": "adaptive", "weighting": "variance"}
CASES = {
    "the paper's": (WAVE, {}),
    "weighted": (replace(WAVE, variance="1 + 10*u^2"), ADAPTIVE),
    "robust, on a cycle": (WAVE, {"g": "robust", "period": 1}),
    "yes/no": (replace(WAVE, family="binomial"), ADAPTIVE | {"family": "binomial"}),
}


def drawn(scenario, settings, sets, effects):
    rng, spec = np.random.default_rng(0), study_spec(STEADY, **settings)
    design = scenario.design_of(draw := scenario.draw(rng), spec)
    outcomes = scenario.outcomes(scenario.with_sets(draw, rng, sets), effects)
    return design, outcomes.transpose(1, 0, 2)[..., design.positions], spec


@pytest.mark.parametrize("name", CASES)
def test_effect_sizes_solved_together_are_each_as_alone(name):
    design, outcomes, spec = drawn(*CASES[name], 1, [0, 0.5, 2])
    together = sample_statistics(design, outcomes, spec)
    for place, own in enumerate(outcomes):
        alone = sample_statistics(design, own[None], spec)
        np.testing.assert_allclose(together.scales[place], alone.scales[0], rtol=1e-5)
        np.testing.assert_allclose(together.f_type[place], alone.f_type[0], rtol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_further_sets_of_errors_come_close_to_their_own_tests(name):
    design, outcomes, spec = drawn(*CASES[name], 20, [0])
    shared = sample_statistics(design, outcomes, spec, every_scale=False).selr[0]
    own = sample_statistics(design, outcomes.transpose(1, 0, 2), spec, every_scale=False).selr[:, 0]
    assert shared[0] == pytest.approx(own[0], rel=0.01)
    assert np.corrcoef(shared, own)[0, 1] > 0.9 and shared.mean() == pytest.approx(own.mean(), rel=0.15)


def test_the_first_set_of_each_draw_is_the_released_sample_for_any_workers():
    def study(**given):
        RESULTS.clear()
        return selr.null_study(WAVE, null=STEADY, **given).statistics

    shared = study(replications=41, error_sets=2, workers=1)
    np.testing.assert_allclose(shared[::2], study(replications=21, workers=1), rtol=0.02)
    np.testing.assert_array_equal(shared, study(replications=41, error_sets=2, workers=2))


def test_limits_allow_for_the_shared_draws():
    rng, draws = np.random.default_rng(0), np.arange(200) // 10
    values = 0.6 * rng.normal(size=(400, 2, 20))[..., draws] + 0.8 * rng.normal(size=(400, 2, 200))

    def coverage(rates, truth):
        return np.mean([low <= truth <= high for _, low, high in rates])

    assert coverage([share(own > 0, draws) for own, _ in values], 0.5) > 0.92
    assert coverage([share(own > 0) for own, _ in values], 0.5) < 0.85
    powers = [calibrated_rate(own + 2, null, 0.05, draws) for own, null in values]
    assert coverage(powers, ndtr(2 - 1.645)) > 0.92
