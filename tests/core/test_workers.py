"""A worker process gives the very answer that this one would, and losing it loses nothing."""

import dataclasses
import datetime
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from threadpoolctl import threadpool_limits

import selr_core as selr
from selr_core import _workers
from selr_core._cache import RESULTS
from selr_core._data.examples import EXAMPLES
from selr_core._inference import calibration, curves
from selr_core._wire import named, pack, unpack

DATA = selr.Scenario(n=150, coefficients={"Intercept": "u", "x": "1"}).sample()
MODEL = {"y": "y", "u": "u", "x": ["x"], "resamples": 19}


def assert_same(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, pd.DataFrame):
        exactly = {"check_exact": True, "check_index_type": True, "check_column_type": True}
        pd.testing.assert_frame_equal(found, expected, **exactly)
    elif isinstance(expected, pd.Series):
        pd.testing.assert_series_equal(found, expected, check_exact=True, check_index_type=True)
    elif isinstance(expected, dict):
        assert_same(list(found.items()), list(expected.items()))
    elif isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif dataclasses.is_dataclass(expected):
        for item in dataclasses.fields(expected):
            assert_same(getattr(found, item.name), getattr(expected, item.name))
    else:
        np.testing.assert_array_equal(found, expected, strict=True)
        assert not isinstance(expected, str) or found == expected


_ATOMS = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
_ARRAYS = arrays.arrays(st.sampled_from(["f4", "f8", "i8", "?", "M8[us]"]), arrays.array_shapes(min_side=0))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.recursive(
        _ATOMS | _ARRAYS,
        lambda inner: (
            st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text() | st.integers(), inner)
        ),
        max_leaves=8,
    )
)
def test_what_is_packed_comes_back(value):
    assert_same(unpack(pack(value)), value)


@pytest.mark.parametrize(
    "zone", [None, "UTC", "Europe/Paris", datetime.timezone(-datetime.timedelta(hours=3.5))]
)
def test_tables_keep_their_types_and_zones(zone):
    dates = pd.DatetimeIndex(list(pd.date_range("2020-10-25", periods=4, freq="h", tz=zone)), name="a")
    table = pd.DataFrame({"a": dates, 0: [1, 2, 3, 4], "array": ["x", None, "\n", "é"]}, index=dates)
    value = [table, table["a"], table[["a", "a"]], pd.DataFrame(), dates[2], np.float32(0.1)]
    assert_same(found := unpack(pack(value)), value)
    assert found[4].tz == dates.tz and found[4].unit == dates.unit


NAMELESS_ZONE = pd.Timestamp("2020-01-01", tz=datetime.timezone(datetime.timedelta(hours=2), "Ship time"))


@pytest.mark.parametrize(
    "value", [np.array([{}]), {1}, print, pd.Series(["a"], dtype="category"), NAMELESS_ZONE]
)
def test_what_could_not_come_back_is_refused(value):
    with pytest.raises(TypeError):
        pack(value)


@pytest.mark.parametrize("name", [("os", "system"), ("selr_core._wire", "importlib")])
def test_only_the_package_s_own_names_are_looked_up(name):
    with pytest.raises(TypeError):
        named(*name)


def wait_for_a_worker(pool):
    RESULTS.clear()
    selr.fit(DATA, **MODEL)  # done here, while one starts
    deadline = time.monotonic() + 120
    while not pool.free and time.monotonic() < deadline:
        time.sleep(0.05)
    assert pool.free == 1
    RESULTS.clear()


@pytest.fixture(scope="module")
def pool():
    with threadpool_limits(1), _workers.with_workers(1) as running:
        wait_for_a_worker(running)
        yield running


def forbid_work_here(patch):
    patch.setattr(calibration, "Procedure", None)
    patch.setattr(curves, "adaptive_estimates", None)
    patch.setattr(curves, "kernel_estimates", None)


def answers(data, model):
    RESULTS.clear()
    curves_model = {name: value for name, value in model.items() if name not in ("null", "interval")}
    return selr.selr_test(data, **{"null": "constant"} | model), selr.fit(data, **curves_model)


ZONED = DATA.assign(u=pd.date_range("2021-03-01", periods=150, freq="9h", tz="America/Chicago"))
CASES = {
    **{key: (selr.load_example(key), EXAMPLES[key].model | {"bandwidth": "adaptive"}) for key in EXAMPLES},
    "dates in a zone": (ZONED, MODEL | {"interval": ("2021-03-05", "2021-04-15"), "bandwidth": 14.0}),
    "formulas": (DATA, MODEL | {"g": ["e", "tanh(e)"], "null": {"x": "a*exp(b*u)"}, "kernel": "uniform"}),
    "symmetry": (DATA, MODEL | {"g": selr.Symmetry(edges=[0.7]), "seed": 2**32 - 1}),
    "a quantile": (DATA, MODEL | {"g": selr.Quantile(0.7)}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_worker_changes_nothing_in_a_result(pool, monkeypatch, case):
    data, model = CASES[case]
    with monkeypatch.context() as patch:
        patch.setattr(_workers, "_pool", None)
        expected = answers(data, model | {"resamples": 19})
    forbid_work_here(monkeypatch)
    assert_same(answers(data, model | {"resamples": 19}), expected)


def test_a_refusal_keeps_its_words(pool):
    with pytest.raises(selr.InputError, match="fits 'y' perfectly"):
        selr.fit(DATA.assign(y=DATA.x), **MODEL)
    assert pool.free == 1


LONG = MODEL | {"null": "zero", "exact": True, "resamples": 9999}


def test_stopped_work_frees_its_worker(pool, monkeypatch):
    def stop(share):
        if share > 0:
            assert pool.free == 0
            raise KeyboardInterrupt

    forbid_work_here(monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        selr.selr_test(DATA, **LONG, progress=stop)
    assert pool.free == 1
    assert selr.selr_test(DATA, **MODEL, null="zero", seed=5).pvalue == 0.05


def test_an_answer_that_cannot_be_read_is_computed_here(pool, monkeypatch):
    RESULTS.clear()
    expected = selr.selr_test(DATA, **MODEL, null="zero")
    RESULTS.clear()
    with monkeypatch.context() as patch:
        patch.setattr(_workers, "unpack", lambda message: unpack(message[:9]))
        assert_same(selr.selr_test(DATA, **MODEL, null="zero"), expected)
    assert pool.free == 0
    wait_for_a_worker(pool)


def own_workers():
    children = psutil.Process().children()
    return [one for one in children if one.status() != "zombie" and "_workers" in " ".join(one.cmdline())]


def test_a_worker_that_dies_costs_no_answer_and_is_replaced(pool):
    def kill(share):
        for worker in own_workers() if share > 0 else []:
            worker.kill()

    found = selr.selr_test(DATA, **LONG | {"resamples": 999}, progress=kill)
    assert pool.free == 0 and not own_workers()
    wait_for_a_worker(pool)
    assert_same(found, selr.selr_test(DATA, **LONG | {"resamples": 999}))
