"""What a program can see of the package: names, parameters and result fields."""

import inspect
from pathlib import Path
from types import SimpleNamespace

import selr_core as selr
from tests.release.calls import FIT, MODEL, SCENARIO, STUDY, TEST, sample

SAMPLE_FILE = Path(__file__).parents[1] / "reference" / "sample.csv"
# Programs receive these and never build them, so their fields count and their constructors do not.
TYPES = ("InputError", "FitResult", "SelrResult", "NullStudy", "PowerStudy")
EXAMPLES = (
    "seattle",
    "penguins",
    "engel",
    "sunspots",
    "us_macro",
    "election",
    "health_insurance",
    "gapminder",
)


def parameters(function):
    """[name, kind, default] for each parameter, in order."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    public = {name: getattr(selr, name) for name in selr.__all__}
    return {
        name: parameters(value) for name, value in public.items() if callable(value) and name not in TYPES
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


def first_objects():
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


def second_objects():
    """The first release's objects, and those that only the second can make."""
    fit = selr.fit(sample(), **FIT, controls=["arm"], bandwidth="adaptive")
    power = selr.power_study(selr.Scenario(**SCENARIO), **STUDY, r=2, n=[40, 80])
    table = selr.read_table(b"day,count\n03/04/2020,5\n07/04/2020,8\n")
    return first_objects() | {
        "adaptive fit": fit,
        "adaptive test": selr.selr_test(sample(), **TEST, bandwidth="adaptive"),
        "read_table's options": table.settings,  # which its **overrides stand for
        "question": table.questions[0],
        "choice": table.questions[0].choices[0],
        "returned tables": SimpleNamespace(
            difference=fit.difference("x", 0.2, 0.7).to_frame().T,
            predict=fit.predict(sample().head(2)),
            rows_needed=power.rows_needed(),
            term_tests=selr.term_tests(sample(), y="y", u="u", resamples=19),
        ),
        "examples": SimpleNamespace(**{key: selr.load_example(key) for key in EXAMPLES}),
    }


# Each release's commit, the file that records its surface, and what makes the objects recorded there.
RELEASES = {
    "aeaa107": ("surface.json", first_objects),
    "6a9f1aa": ("surface_2.json", second_objects),
    "16ed93c": ("surface_3.json", second_objects),
    "50b26c5": ("surface_4.json", second_objects),
}
