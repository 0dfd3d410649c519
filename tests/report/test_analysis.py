import pytest

import selr_core as selr
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, ExampleSource, SimulationSource, UploadSource
from selr_core._data.read_options import ReadOptions


@pytest.fixture
def penguins():
    return Analysis.start(ExampleSource("penguins")).changed(resamples=19, top_up=False)


def test_a_new_index_lets_go_of_settings_in_the_old_one_s_units(penguins):
    tuned = penguins.changed(bandwidth_method="manual", bandwidth=12.0, interval=(180.0, 200.0))
    moved = tuned.changed(u="Bill length")
    assert (moved.bandwidth_method, moved.bandwidth, moved.interval) == ("adaptive", None, None)
    assert tuned.changed(y="Bill length").bandwidth == 12


def test_a_removed_column_leaves_the_hypothesis(penguins):
    both = penguins.changed(null={"Sex[male]": "zero", "Species": "linear"})
    assert both.changed(x=["Sex"]).hypothesis == {"Sex[male]": "zero"}
    assert both.changed(x=[]).hypothesis == {"Intercept": "constant"}


def test_the_first_question_is_not_about_the_index_itself(penguins):
    assert penguins.changed(x=[penguins.u, "Species"]).hypothesis == {"Species": "constant"}


def test_a_rerun_neither_reads_nor_computes_again(trial):
    content = trial.to_csv(index=False).encode()
    analysis = Analysis(UploadSource("trial.csv", content), y="pressure", u="age", resamples=19)
    frame, result, ladder = analysis.frame(), runs.run_test(analysis), runs.run_multiscale(analysis)
    same = analysis.changed(source=UploadSource("trial.csv", content), confidence=0.9)
    assert same.frame() is frame and runs.run_test(same) is result
    assert runs.run_multiscale(same.changed(bandwidth_method="manual", bandwidth=9.0)) is ladder
    reread = analysis.changed(source=UploadSource("trial.csv", content, ReadOptions(skip_last=10)))
    assert runs.run_test(reread).rows_used == 390


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 1},
        {"kernel": "uniform"},
        {"g": "robust"},
        {"cap": 0.01},
        {"dependence": "serial"},
        {"interval": (180.0, 200.0)},
        {"null": {"Sex": "zero"}},
        {"bandwidth_method": "rule", "rule_constant": 2.0},
        {"preparation": selr.Preparation(filters=[("Body mass", "<", 5500)])},
    ],
)
def test_no_changed_setting_gets_a_remembered_answer(penguins, changes):
    before = runs.run_test(penguins).null_statistics
    assert (runs.run_test(penguins.changed(**changes)).null_statistics != before).any()


def test_a_refusal_is_remembered_but_an_interruption_is_not():
    source, calls = ExampleSource("engel"), []

    def fail(error):
        calls.append(error)
        raise error("stop")

    for error in (KeyboardInterrupt, selr.InputError, selr.InputError):
        with pytest.raises(error, match="stop"):
            source.remember("job", (), lambda error=error: fail(error))
    assert calls == [KeyboardInterrupt, selr.InputError]


def test_the_paper_s_rule():
    analysis = Analysis.start(SimulationSource(selr.Scenario(n=200)))
    u = analysis.frame()["u"]
    result = runs.run_fit(analysis.changed(bandwidth_method="rule", rule_constant=1.5, resamples=19))
    assert result.bandwidth == pytest.approx(1.5 * 200 ** (-2 / 9) * (u.max() - u.min()))


def test_the_truth_is_shown_only_for_the_model_that_made_the_data():
    analysis = Analysis.start(
        SimulationSource(selr.Scenario(coefficients={"Intercept": "r*u", "x": "1"}), r=2.0)
    )
    assert runs.true_curves(analysis, [0.25]).loc[0.25].tolist() == [0.5, 1]
    for changes in ({"x": []}, {"u": "x"}, {"g": "quantile"}):
        assert runs.true_curves(analysis.changed(**changes), [0.25]) is None
    skewed = Analysis.start(SimulationSource(selr.Scenario(errors="skewed")))
    assert runs.true_curves(skewed, [0.25]) is not None
    assert runs.true_curves(skewed.changed(g="median"), [0.25]) is None


@pytest.mark.parametrize("errors", ["normal", "t5", "t7", "contaminated"])
def test_a_robust_fit_aims_at_the_true_curves_under_any_symmetric_law(errors):
    analysis = Analysis.start(SimulationSource(selr.Scenario(errors=errors))).changed(g="robust")
    assert runs.true_curves(analysis, [0.25]) is not None


def test_the_slider_s_bandwidth_is_the_test_s_when_cluster_labels_are_missing():
    data = selr.Scenario(n=300).sample(0).assign(site=lambda frame: frame.index % 30)
    data.loc[data["u"] > 0.6, "site"] = None
    source = UploadSource("sites.csv", data.to_csv(index=False).encode())
    analysis = Analysis(source, y="y", u="u", cluster="site", resamples=19)
    assert runs.run_width(analysis) == runs.run_test(analysis).bandwidth
    assert runs.run_width(analysis) < 0.8 * runs.run_width(analysis.changed(cluster=None))
