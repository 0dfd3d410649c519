"""What a program can see of the package: names, parameters and result fields."""

import inspect
from pathlib import Path

import selr_core as selr
from tests.release.calls import FIT, MODEL, SCENARIO, STUDY, TEST, sample

SAMPLE_FILE = Path(__file__).parents[1] / "reference" / "sample.csv"


def parameters(function):
    """[name, kind, default] for each parameter, in order."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    public = {name: getattr(selr, name) for name in selr.__all__}
    return {
        name: parameters(value)
        for name, value in public.items()
        if callable(value) and value is not selr.InputError
    }


def members(value):
    """Each public attribute, with its parameters if it is a method and its columns if it is a table."""
    found = {}
    for name in dir(value):
        if not name.startswith("_"):
            member = getattr(value, name)
            if inspect.ismethod(member):
                found[name] = {"parameters": parameters(member)}
            elif hasattr(member, "columns"):
                found[name] = {"columns": [str(column) for column in member.columns]}
            else:
                found[name] = {"keys": list(member)} if name == "arguments" else {}
    return found


def objects():
    scenario, fit = selr.Scenario(**SCENARIO), selr.fit(sample(), **FIT)
    test = selr.selr_test(sample(), **TEST, bandwidth="multiscale")
    return {
        "fit": fit,
        "derivative": fit.derivative,
        "test": test,
        "check": selr.fit(sample(), **FIT | {"at": [0.5, 9]}).checks[0],
        "cross_validate": selr.cross_validate(sample(), **MODEL),
        "kernel_constants": selr.kernel_constants("triweight"),
        "null_study": selr.null_study(scenario, **STUDY),
        "power_study": selr.power_study(scenario, **STUDY, r=[0, 2]),
        "Scenario": scenario,
        "Preparation": selr.Preparation(),
        "Robust": selr.Robust(),
        "Quantile": selr.Quantile(),
        "Symmetry": selr.Symmetry(),
        "read_table": selr.read_table(SAMPLE_FILE),
    }
