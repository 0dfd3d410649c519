"""No iteration runs out of steps in silence."""

import pytest

import selr_core as selr
from selr_core._fit.kernel import local_likelihood
from selr_core._likelihood import solver
from selr_core._model import influence, model
from selr_core._runtime.cache import RESULTS
from selr_core._test import parameters

MODEL = {"y": "y", "u": "u", "x": ["x"], "resamples": 19}
LOGIT = {"y": "event", "family": "binomial"}


@pytest.fixture(autouse=True)
def own_cache():
    RESULTS.clear()
    yield
    RESULTS.clear()


@pytest.mark.parametrize(
    ("module", "limit", "function", "settings", "named"),
    [
        (model, "_SCORING_STEPS", selr.selr_test, LOGIT, "The search for the odds ratios"),
        (local_likelihood, "_STEPS", selr.fit, LOGIT, "The likelihood of some windows"),
        (influence, "_STEPS", selr.fit, {"g": selr.Quantile(0.9)}, "The fit with this G"),
        (parameters, "_MOST_EVALUATIONS", selr.selr_test, {"null": {"x": "a*exp(b*u)"}}, "null's parameters"),
        (solver, "_PROFILE_STEPS", selr.selr_test, {"null": {"x": "zero"}, "y": "z"}, "The solver"),
    ],
)
def test_a_result_says_what_did_not_converge(trial, monkeypatch, module, limit, function, settings, named):
    def said():
        RESULTS.clear()
        checks = function(trial.assign(event=trial.y > 2), **MODEL | settings).checks
        return " ".join(check.message for check in checks if check.code == "unconverged")

    assert not said()
    monkeypatch.setattr(module, limit, 1)
    assert named in said()


def test_resamples_that_did_not_converge_are_counted(trial, monkeypatch):
    monkeypatch.setattr(solver, "_NEWTON_STEPS", 1)
    notes = selr.selr_test(trial, y="z", u="u", null="zero", resamples=19).notes
    assert any("19 of 19 resamples, the solver did not converge" in note for note in notes)


def test_a_study_counts_the_samples_that_did_not_converge(monkeypatch):
    monkeypatch.setattr(solver, "_NEWTON_STEPS", 1)
    study = selr.power_study(selr.Scenario(n=60), null="zero", replications=20, workers=1)
    assert "In 20 of 20 samples of 60 rows, a fit did not converge." in study.notes


def test_work_outside_any_result_warns(trial, monkeypatch):
    curves = selr.fit(trial, **MODEL, g=selr.Quantile(0.9))
    monkeypatch.setattr(influence, "_STEPS", 1)
    with pytest.warns(RuntimeWarning, match="did not converge"):
        curves.difference("x", 0.2, 0.8)
