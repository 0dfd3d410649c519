import contextlib
import dataclasses
import json
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import selr_core as selr
from selr_core._analysis import history, runs
from selr_core._analysis.analysis import Analysis, ExampleSource, SimulationSource, UploadSource
from selr_core._analysis.formats.links import PARAMETERS, from_query, to_query
from selr_core._analysis.formats.saved_file import AbsentFile, reopen, save
from selr_core._analysis.formats.settings_format import PARTS, SETTINGS
from selr_core._analysis.study_options import StudyOptions
from selr_core._data.examples import EXAMPLES
from selr_core._data.read_options import ReadOptions
from selr_core._report.presentation import Presentation

# Users hold files like these. They must open for ever, so never regenerate or edit them.
VERSION_1 = (Path(__file__).parent / "version_1.json").read_bytes()
VERSION_2 = (Path(__file__).parent / "version_2.json").read_bytes()
UNUSUAL = {
    "preparation": selr.Preparation(transforms=[("u", "sqrt")], lags=[("y", 2)], filters=[("u", "<", 0.9)]),
    "cluster": "x",
    "test": "symmetry",
    "null": {"x": "a + b*u & é"},
    "g": "formulas",
    "tuning": 2.5,
    "tau": 0.3,
    "bins": 3,
    "edges": (0.5, 1.5),
    "smooth": False,
    "formulas": ("e", "tanh(e)"),
    "kernel": "tricube",
    "bandwidth_method": "rule",
    "bandwidth": 0.1 + 0.2,
    "rule_constant": 1.5,
    "interval": (0.1, 0.8),
    "weighting": "none",
    "level": 0.01,
    "confidence": 0.9,
    "resamples": 199,
    "seed": 4,
    "exact": True,
    "cap": 3.0,
    "top_up": False,
    "at": (0.25, 0.5),
    "presentation": Presentation(title="Año & co", labels={"x": "Dose"}, size="column", greyscale=True),
    "remedies": ("serial", "outliers"),
}
SCENARIO = selr.Scenario(
    n=80, coefficients={"x": "r*u", "z": "1"}, errors="t", binary=("z",), correlation=0.3
)
LINKABLE = [
    *(
        Analysis.start(ExampleSource("penguins")).changed(cluster=cluster, interacting=["Species"])
        for cluster in (["Island", "Year"], [("Island", "Year")], ["Island"])
    ),
    *(Analysis.start(ExampleSource(key)) for key in EXAMPLES),
    Analysis.start(ExampleSource("us_macro")).changed(
        x=(), dependence=None, interval=("1970-01-01", "1999-12-31")
    ),
    Analysis.start(ExampleSource("seattle")).changed(period=None, controls=["Wind"], curved=["Wind"]),
    Analysis.start(ExampleSource("penguins")).changed(
        y="Sex",
        x=(),
        family="binomial",
        event="female",
        fixed_effects=["Species"],
        sample_weights="Body mass",
    ),
    Analysis.start(SimulationSource(SCENARIO, 9, 0.25)).changed(**UNUSUAL),
]
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=5,
)


def opened(content):
    saved = reopen(content)
    return saved.on(saved.data)


def edited(change):
    document = json.loads(VERSION_1)
    change(document)
    return json.dumps(document).encode()


def test_a_version_1_file_opens_with_its_data_and_settings():
    analysis = opened(VERSION_1)
    assert analysis == Analysis(
        UploadSource(
            "trial.csv", analysis.source.content, ReadOptions(decimal=",", missing=("-99",), rules=1)
        ),
        selr.Preparation(filters=[("age", ">=", 22)], reference={"sex": "male"}),
        y="pressure",
        u="age",
        x=("dose", "sex"),
        null={"dose": "constant"},
        g="robust",
        tuning=2.0,
        kernel="epanechnikov",
        bandwidth_method="manual",
        bandwidth=25.0,
        interval=(30.0, 70.0),
        level=0.1,
        resamples=199,
        seed=3,
    )
    result = runs.run_test(analysis)
    assert (result.rows_used, result.rows_dropped) == (115, 1)
    assert result.pvalue < 0.05  # the effect of dose in this file rises with age


def test_a_version_2_file_opens_with_its_data_and_settings():
    analysis = opened(VERSION_2)
    assert analysis == Analysis(
        UploadSource("falls.csv", analysis.source.content, ReadOptions(rules=2)),
        y="falls",
        u="hour",
        x=("dose",),
        controls=("age",),
        fixed_effects=("clinic",),
        sample_weights="weight",
        family="poisson",
        exposure="years",
        curved=("dose",),
        period=24,
        at=(0, 12),
        bandwidth_method="adaptive",
        resamples=199,
        top_up=True,
        remedies=("curved",),
        presentation=Presentation(
            "Falls by hour", labels={"dose": "Dose (mg)"}, size="column", greyscale=True
        ),
    )
    assert runs.run_test(analysis).pvalue < 0.05  # the dose raises falls at night, and lowers them by day


def test_a_version_1_file_cannot_hold_a_later_setting():
    with pytest.raises(selr.InputError, match="unknown entry 'controls'"):
        reopen(edited(lambda file: file["settings"].update(controls=["age"])))


def test_a_version_1_link_opens_with_its_settings():
    link = (
        "v=1&example=penguins&y=Body+mass&u=Flipper+length&x=%5B%22Sex%22%5D&intercept=true&dependence=&null="
    )
    link += "%7B%22Sex%22%3A%22zero%22%7D&g=quantile&g_quantile=0.9&bandwidth_method=manual&bandwidth=15.0"
    assert from_query(dict(parse_qsl(link, keep_blank_values=True))) == Analysis(
        ExampleSource("penguins"),
        y="Body mass",
        u="Flipper length",
        x=("Sex",),
        null={"Sex": "zero"},
        g="quantile",
        tau=0.9,
        bandwidth_method="manual",
        bandwidth=15.0,
    )


def test_a_version_3_file_opens_with_its_sliders_study_and_p_value():
    saved = reopen((Path(__file__).parent / "version_3.json").read_bytes())
    analysis = saved.on(saved.data)
    assert (saved.release, saved.pvalue, analysis.source.change, analysis.source.noise) == (
        "0.3.0",
        0.25,
        0.5,
        2,
    )
    assert analysis.study == StudyOptions(
        replications=50, seed=4, compare=("t",), along="n", size=2, max_n=400
    )
    assert from_query(dict(parse_qsl(urlencode(to_query(analysis)), keep_blank_values=True))) == analysis
    assert saved.difference_from(0.25) is None and reopen(VERSION_2).difference_from(0.3) is None
    assert "SELR 0.3.0 gave p = 0.25" in saved.difference_from(0.3) and "p = 0.3." in saved.difference_from(
        0.3
    )


def test_a_version_4_file_opens_with_its_counts_clusters_scale_and_list():
    saved = reopen((Path(__file__).parent / "version_4.json").read_bytes())
    analysis = saved.on(saved.data)
    assert (analysis.trials, analysis.frequencies, analysis.screened) == ("tries", "times", (3, 0.5))
    assert (analysis.groupings, analysis.interacting) == ([("person",), ("item",)], ("worry",))
    assert analysis.preparation.scales == (("worry", ("q1", "q2"), ("q2",), "mean", 1),)
    assert not analysis.presentation.appendix
    # The stored keys must still be recognised, or each analysis would be listed and counted twice.
    (first,) = history.others(analysis)
    assert history.question_key(analysis) in analysis.notebook.asked
    earlier = history.restored(analysis, first)
    assert (earlier.y, earlier.u, earlier.trials, earlier.groupings) == ("worry", "site", None, [])


def test_the_format_covers_every_field():
    """A new field would be lost on saving. Give it a place in a new version, and keep reading version 1."""
    saved = {setting.field or name for name, setting in SETTINGS.items()} | {"source", "preparation"}
    assert saved - {"groupings"} == {field.name for field in dataclasses.fields(Analysis)}
    for kind, names in PARTS.items():
        assert set(names.split()) <= {field.name for field in dataclasses.fields(kind)}


@pytest.mark.parametrize("analysis", LINKABLE)
def test_files_and_links_round_trip(analysis):
    assert opened(save(analysis, include_data=False)) == analysis
    assert from_query(dict(parse_qsl(urlencode(to_query(analysis)), keep_blank_values=True))) == analysis


def test_data_are_saved_only_by_choice_and_never_linked():
    analysis = opened(VERSION_1)
    assert opened(save(analysis, include_data=True)).source.content == analysis.source.content
    bare = save(analysis, include_data=False)
    assert json.loads(bare)["data"]["base64"] is None and len(bare) < len(analysis.source.content)
    saved = reopen(bare)
    assert saved.data == AbsentFile("trial.csv", analysis.source.sha256, analysis.source.options)
    assert saved.on(analysis.source) == analysis
    with pytest.raises(selr.InputError, match="'pressure', which is not in other.csv"):
        saved.on(UploadSource("other.csv", b"age,sex\n30,male\n40,female\n"))
    assert to_query(analysis) is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "cut short"),
        (VERSION_1[:-40], "cut short"),
        (b"\xff\xfe\x00", "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (VERSION_1.replace(b'"seed": 3', b'"seed": 3, "seed": 4'), "not valid JSON"),
        (VERSION_1.replace(b'"cap": 1.0', b'"cap": NaN'), "not valid JSON"),
        (VERSION_1.replace(b'"y": "pressure"', b'"y": "\\ud800"'), "not valid JSON"),
        (b'{"a": 1}', "not an analysis saved by SELR"),
        (edited(lambda file: file.update(version=5, more=1)), "newer SELR .file version 5"),
        (edited(lambda file: file.update(version=True)), "damaged. 'version'"),
        (edited(lambda file: file["settings"].pop("kernel")), "'kernel' is missing"),
        (edited(lambda file: file["settings"].update(kernal="uniform")), "unknown entry 'kernal'"),
        (edited(lambda file: file["settings"].update(resamples=10**9)), "'resamples' is 1000000000"),
        (edited(lambda file: file["settings"].update(intercept="false")), "true or false"),
        (edited(lambda file: file["settings"].update(bandwidth=None)), "there is no 'bandwidth'"),
        (edited(lambda file: file["data"].update(base64="QUJD")), "do not match their checksum"),
        (edited(lambda file: file["data"].update(base64="?")), "cannot be decoded"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_or_newer_file_gets_a_clear_message(content, message):
    with pytest.raises(selr.InputError, match=message):
        reopen(content)


def places(node):
    for key, value in node.items():
        yield node, key
        if isinstance(value, dict):
            yield from places(value)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from([VERSION_1, save(LINKABLE[-1], include_data=False)]), st.integers(0, 999), JSON_VALUES)
def test_any_wrong_value_is_refused_in_words_or_can_be_saved_again(content, position, value):
    document = json.loads(content)
    options = list(places(document))
    node, key = options[position % len(options)]
    node[key] = value
    with contextlib.suppress(selr.InputError):
        saved = reopen(json.dumps(document).encode())
        if not isinstance(saved.data, AbsentFile):
            assert reopen(save(Analysis(saved.data, **saved.fields), include_data=True)) == saved


def test_a_short_link_takes_the_example_s_own_model():
    start = Analysis.start(ExampleSource("penguins"))
    assert from_query({"v": "2", "example": "penguins", "utm_source": "mail"}) == start
    assert from_query({"example": "penguins", "bandwidth": "9"}).bandwidth_method == "manual"
    assert from_query({"example": "penguins", "x": '["Species"]'}).hypothesis == {"Species": "constant"}
    assert from_query({"utm_source": "mail"}) is None


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"v": "5", "example": "engel"}, "newer SELR"),
        ({"v": "1"}, "either an example or a scenario"),
        ({"example": "pengu"}, "'example' is 'pengu'"),
        ({"example": "engel", "null": '{"Interc'}, "'null' is cut short"),
        ({"example": "engel", "level": "5"}, "'level' is 5"),
    ],
)
def test_a_damaged_or_newer_link_gets_a_clear_message(query, message):
    with pytest.raises(selr.InputError, match=message):
        from_query(query)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.sampled_from(PARAMETERS), st.text(max_size=8) | JSON_VALUES.map(json.dumps))
def test_any_wrong_parameter_is_refused_in_words_or_can_be_linked_again(name, value):
    try:
        analysis = from_query({**to_query(LINKABLE[-1]), name: value})
    except selr.InputError as error:
        assert "link" in str(error)
    else:
        assert from_query(to_query(analysis)) == analysis


def test_a_version_1_link_ignores_what_its_example_suggests_today(monkeypatch):
    monkeypatch.setitem(EXAMPLES["seattle"].model, "x", ("Wind",))
    monkeypatch.setitem(EXAMPLES["seattle"].model, "kernel", "uniform")
    expected = Analysis(
        ExampleSource("seattle"), y="Top temperature", u="Day of year", x=("Rain",), dependence="serial"
    ).changed(null={"Rain": "constant"})
    assert from_query({"example": "seattle"}) == from_query({"v": "1", "example": "seattle"}) == expected
