import ast
import gzip
import runpy

import numpy as np
import pandas as pd
import pytest

import selr_core as selr
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, ExampleSource, SimulationSource, UploadSource
from selr_core._analysis.script import data_file_name, python_script
from selr_core._data.read_options import ReadOptions
from selr_core._runtime.cache import RESULTS

SIMULATION = Analysis.start(
    SimulationSource(selr.Scenario(coefficients={"x": "r*u", "Intercept": "1"}), 3, 0.5)
)
ENGEL = Analysis.start(ExampleSource("engel"))
PENGUINS = Analysis.start(ExampleSource("penguins"))
MACRO = Analysis.start(ExampleSource("us_macro"))


def assert_same_numbers(analysis, folder):
    code = python_script(analysis)
    used = {
        node.attr
        for node in ast.walk(ast.parse(code))
        if getattr(getattr(node, "value", 0), "id", 0) == "selr"
    }
    assert used <= set(selr.__all__) and code.count("\nimport") == 0
    result, curves = runs.run_test(analysis), runs.run_fit(analysis)
    RESULTS.clear()
    (folder / "script.py").write_text(code, encoding="utf-8")
    found = runpy.run_path(str(folder / "script.py"))
    assert (found["result"].statistic, found["result"].pvalue) == (result.statistic, result.pvalue)
    np.testing.assert_array_equal(found["result"].null_statistics, result.null_statistics)
    pd.testing.assert_frame_equal(found["curves"].simultaneous_upper, curves.simultaneous_upper)


@pytest.mark.parametrize(
    "analysis",
    [
        MACRO.changed(interval=("1970-01-01", "2000-01-01"), g="robust", tuning=2.0, confidence=0.9, seed=5),
        MACRO.changed(bandwidth_method="cv", weighting="none", cap=2.0),
        SIMULATION.changed(
            bandwidth_method="rule", rule_constant=1.25, g="quantile", tau=0.6, kernel="biweight"
        ),
        SIMULATION.changed(bandwidth_method="multiscale", null={"x": "a + b*u"}),
        ENGEL.changed(bandwidth_method="manual", bandwidth=600.0),
        PENGUINS.changed(y="Sex", x=["Body mass"], family="binomial", event="female", controls=["Species"]),
        PENGUINS.changed(x=["Sex"], family="poisson", exposure="Bill length", fixed_effects=["Species"]),
        SIMULATION.changed(test="symmetry", edges=(0.8,)),
        SIMULATION.changed(test="moments", g="formulas", formulas=("e", "tanh(e)")),
    ],
)
def test_the_script_gives_the_dashboard_s_numbers(analysis, tmp_path):
    assert_same_numbers(
        analysis.changed(resamples=19, top_up=analysis.bandwidth_method == "manual"), tmp_path
    )


@pytest.mark.parametrize("name", ["it's mine #1.csv", "Pasted cells"])
def test_the_script_reads_and_prepares_an_upload_whatever_its_names(trial, name, tmp_path, monkeypatch):
    y = "p'\"); raise SystemExit # é \\"
    content = trial.rename(columns={"pressure": y}).to_csv(sep=";", decimal=",", index=False).encode()
    source = UploadSource(name, content, ReadOptions(skip_last=3, column_missing={"dose": ("-99",)}))
    steps = selr.Preparation(
        transforms=[("age", "log")], filters=[("age", ">", 25.5)], reference={"sex": "male"}
    )
    monkeypatch.chdir(tmp_path)
    (tmp_path / data_file_name(source)).write_bytes(content)
    assert_same_numbers(Analysis(source, steps, y=y, u="log(age)", x=("sex", "dose"), resamples=19), tmp_path)


def test_the_script_reads_the_same_table_of_a_packed_file(trial, tmp_path, monkeypatch):
    content = gzip.compress(f"a,b\n1,2\n3,4\n\n{trial.to_csv(index=False)}".encode())
    analysis = Analysis(UploadSource("trial.csv.gz", content), y="pressure", u="age", resamples=19)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trial.csv.gz").write_bytes(content)
    assert "read_table('trial.csv.gz', table=2)" in python_script(analysis)
    assert_same_numbers(analysis, tmp_path)
