"""The one frozen object that says where the data come from and how they are analysed."""

import copy
import dataclasses
import hashlib
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import permutations
from typing import Any, Self, TypeVar

import pandas as pd

from selr_core._analysis.notebook import Notebook
from selr_core._analysis.study_options import StudyOptions
from selr_core._data.examples import EXAMPLES, load_example
from selr_core._data.preparation import Preparation
from selr_core._data.prepare import prepare
from selr_core._data.read_options import ReadOptions
from selr_core._data.reader import read_table
from selr_core._data.table import Table
from selr_core._diagnostics.rivals import INTERACTIONS
from selr_core._errors import InputError
from selr_core._likelihood.g_choice import make_g
from selr_core._model.design import INTERCEPT
from selr_core._model.spec import ROLES, Settings, Spec, as_cluster
from selr_core._report.presentation import Presentation
from selr_core._runtime.cache import RESULTS, digest
from selr_core._studies.scenario import Scenario

T = TypeVar("T")
KEPT_HOURS = 12  # an unused upload outlasts a working day, or a night's sleep
_LONGEST_STEM = 60
# The setting that each check's remedy changes, where that is not the bandwidth.
_REMEDIED = {
    "serial": "dependence",
    "repeated": "cluster",
    "restarted": "cluster",
    "outliers": "g",
    "ratio": "family",
    "counts": "frequencies",
    **dict.fromkeys(INTERACTIONS, "interacting"),
    "curved": "curved",
    "near_level": "resamples",
    "bandwidth": "bandwidth_method",
}


class Source(ABC):
    """Where data come from. What is computed from them is kept here, so it lives and dies with them."""

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def _read(self) -> Table: ...

    @cached_property
    def _latest(self) -> dict[str, tuple[str, Any]]:
        return {}

    def table(self) -> Table:
        """The data as read, before any preparation."""
        return self.remember("table", (), self._read)

    def remember(self, job: str, settings: object, compute: Callable[[], T]) -> T:
        """The latest answer to `job`, or its refusal, for as long as `settings` stay the same.

        Unlike the core's cache this neither hashes nor copies the data, so a rerun costs nothing.
        """
        key = digest(settings)
        known, answer = self._latest.get(job, ("", None))
        if known != key:
            try:
                answer = self._computed(job, key, compute)
            except InputError as error:
                answer = InputError(*error.args)  # without the traceback, which would hold the data
            self._latest[job] = (key, answer)
        if isinstance(answer, InputError):
            raise InputError(*answer.args)
        return answer

    def _computed(self, job: str, key: str, compute: Callable[[], T]) -> T:
        return compute()


class _PublicSource(Source):
    """A link gives it to a whole class at once, so sessions share what they compute from it."""

    @cached_property
    def _digest(self) -> str:
        return digest(self)

    def _computed(self, job: str, key: str, compute: Callable[[], T]) -> T:
        return RESULTS.get_or_compute(f"{self._digest} {job} {key}", compute, shared=True)


@dataclass(frozen=True)
class ExampleSource(_PublicSource):
    key: str

    @property
    def title(self) -> str:
        return EXAMPLES[self.key].title

    def _read(self) -> Table:
        return Table(frame=load_example(self.key), notes=[], questions=(), settings=ReadOptions())


@dataclass(frozen=True)
class UploadSource(Source):
    name: str
    content: bytes = field(compare=False, repr=False)
    options: ReadOptions = field(default_factory=ReadOptions)
    sha256: str = field(init=False)  # stands in for `content` in comparisons

    def __post_init__(self) -> None:
        object.__setattr__(self, "sha256", hashlib.sha256(self.content).hexdigest())

    @property
    def title(self) -> str:
        return self.name

    def _read(self) -> Table:
        return read_table(self.content, name=self.name, **dataclasses.asdict(self.options))


@dataclass(frozen=True)
class LostUpload(UploadSource):
    """Stands where an upload was, so that no other data can pass for it."""

    name: str = "No data"
    content: bytes = field(default=b"", compare=False, repr=False)
    explanation = (
        "The uploaded data are gone. SELR holds an upload in memory only, for the browser that gave it, and "
        f"for at most {KEPT_HOURS} hours after its last use. Upload the file again, or open a saved analysis."
    )

    def _read(self) -> Table:
        raise InputError(self.explanation)


@dataclass(frozen=True)
class SimulationSource(_PublicSource):
    scenario: Scenario
    seed: int = 0
    r: float = 1.0
    change: float = 1.0  # scales the effects' changes, for formulas that have no r
    noise: float = 1.0  # scales the errors

    @property
    def title(self) -> str:
        return "Simulated data"

    @cached_property
    def model(self) -> Scenario:
        """What the sample is drawn from."""
        return self.scenario._scaled(self.change, self.noise)

    def _read(self) -> Table:
        frame = self.model.sample(self.seed, self.r)
        return Table(frame=frame, notes=[], questions=(), settings=ReadOptions())


@dataclass(frozen=True)
class Analysis(Settings):
    """Change one with `changed`, which also lets go of settings that no longer make sense."""

    source: Source
    preparation: Preparation = field(default_factory=Preparation)
    _: KW_ONLY
    test: str = "coefficients"  # or "symmetry", or "moments" for the goodness of fit of the chosen G
    null: dict[str, str] = field(default_factory=dict)  # empty: the first X's effect is constant

    g: str = "mean"  # a name for `make_g`. Each kind's settings are kept while another is tried
    tuning: float = 1.5
    tau: float = 0.75
    bins: int = 2
    edges: tuple[float, ...] | None = None
    smooth: bool = True
    formulas: tuple[str, ...] = ("e", "e^3")

    bandwidth_method: str = "automatic"  # adaptive, cv, rule, manual or multiscale
    bandwidth: float | None = None  # for "manual"
    rule_constant: float = 1.0  # for "rule"
    weighting: str = "variance"
    at: tuple[Any, ...] | None = None  # where the tables give each effect; the curves keep their own grid
    level: float = 0.05
    top_up: bool = False  # add resamples when the p-value is too near the level to call
    remedies: tuple[str, ...] = ()  # the checks whose remedies are in force, for the methods text
    presentation: Presentation = field(default_factory=Presentation)
    study: StudyOptions = field(default_factory=StudyOptions)
    screened: tuple[int, float] | None = None  # U came from a screen of so many, with this adjusted p-value
    notebook: Notebook = field(default_factory=Notebook, compare=False)

    @classmethod
    def start(cls, source: Source) -> Self:
        """The settings of a new analysis, with the model that an example or a simulation comes with."""
        model: dict[str, Any] = {}
        if isinstance(source, ExampleSource):
            model = copy.deepcopy(EXAMPLES[source.key].model)
        elif isinstance(source, SimulationSource):
            scenario = source.scenario
            model = {"y": "y", "u": "u", "x": scenario.covariates, "intercept": INTERCEPT in scenario.terms}
            model["family"] = scenario.family
        return cls(source, bandwidth_method="adaptive", top_up=True, **model)

    def changed(self, **changes: Any) -> Self:
        if "source" in changes and digest(changes["source"]) == digest(self.source):
            del changes["source"]  # the old one has already been read
        changes = {
            name: tuple(value) if isinstance(value, list) else value for name, value in changes.items()
        }
        if "cluster" in changes:
            changes["cluster"] = as_cluster(Settings(cluster=changes["cluster"]).groupings)
        new = dataclasses.replace(self, **changes)
        stale: dict[str, Any] = {}
        if new.u != self.u:  # these are in the old U's units
            stale = {"bandwidth": None, "interval": None, "at": None, "period": None}
            if new.bandwidth_method == "manual":
                stale["bandwidth_method"] = "adaptive"
        if (new.x, new.intercept) != (self.x, self.intercept):
            stale["null"] = new.without_stale_terms().null
        if (new.x, new.controls) != (self.x, self.controls):
            stale["curved"] = tuple(name for name in new.curved if name in (*new.x, *new.controls))
        if (new.x, new.controls, new.fixed_effects, new.u) != (
            self.x,
            self.controls,
            self.fixed_effects,
            self.u,
        ):
            held = {*new.x, *new.controls, *new.fixed_effects} - {new.u}
            stale["interacting"] = tuple(name for name in new.interacting if name in held)
        if (new.y, new.u, new.test, new.hypothesis) != (self.y, self.u, self.test, self.hypothesis):
            stale["screened"] = None
        if new.y != self.y:
            stale |= {"family": "gaussian", "event": None, "exposure": None, "trials": None}
        if new.family != self.family:
            stale["exposure"] = None
            stale |= {"g": "mean", "test": "coefficients"} if changes["family"] != "gaussian" else {}
        if self.study.as_typed and ("source" in changes or new.null != self.null):
            stale["study"] = dataclasses.replace(self.study, as_typed=False, size=None)
        if new.family != self.family:  # each kind of outcome has its own kinds of noise
            stale["study"] = dataclasses.replace(stale.get("study", self.study), compare=())
        for chosen, rival in permutations(("cluster", "dependence")):
            stale |= {rival: None} if changes.get(chosen) else {}
        fields = {code: _REMEDIED.get(code, "bandwidth") for code in new.remedies}
        now = vars(new) | stale
        stale["remedies"] = tuple(code for code, name in fields.items() if now[name] == getattr(self, name))
        return dataclasses.replace(new, **{name: stale[name] for name in stale.keys() - changes.keys()})

    def remedied(self, code: str, **changes: Any) -> Self:
        new = self.changed(**changes)
        return dataclasses.replace(new, remedies=tuple(dict.fromkeys([*new.remedies, code])))

    def only_columns(self, known: Collection[str]) -> Self:
        """Without the roles of any other columns."""
        changes: dict[str, Any] = {}
        for role in ROLES:
            if isinstance(named := getattr(self, role), tuple):
                changes[role] = [name for name in named if name in known]
            elif named not in known:
                changes[role] = None
        changes["cluster"] = [names for names in self.groupings if all(name in known for name in names)]
        return self.changed(**changes)

    def without_stale_terms(self) -> Self:
        """The hypothesis keeps only the terms that are in the model."""
        levels = tuple(f"{name}[" for name in self.effects)
        null = {
            term: rule for term, rule in self.null.items() if term in self.effects or term.startswith(levels)
        }
        return dataclasses.replace(self, null=null)

    @property
    def effects(self) -> tuple[str, ...]:
        """What a hypothesis can be about: each X, then the intercept."""
        return (*self.x, INTERCEPT) if self.intercept else tuple(self.x)

    @property
    def hypothesis(self) -> dict[str, str]:
        # U itself comes last: a free intercept absorbs its effect, so that test says nothing.
        first = sorted(self.effects, key=lambda name: name == self.u)[:1]
        return self.null or dict.fromkeys(first, "constant")

    def prepared(self) -> tuple[pd.DataFrame, list[str]]:
        """The data to analyse, and a note for each step of their preparation."""
        return self.source.remember(
            "prepared", self.preparation, lambda: prepare(self.source.table().frame, self.preparation)
        )

    def frame(self) -> pd.DataFrame:
        return self.prepared()[0]

    @property
    def file_stem(self) -> str:
        """What its downloads are called, such as wages-by-sex-along-age."""
        parts = [self.y, *["by"] * bool(self.x), *self.x[:2], "along", self.u] if self.y and self.u else []
        title = self.presentation.title or " ".join(map(str, parts))
        return "-".join(re.findall(r"\w+", title.lower()))[:_LONGEST_STEM].strip("-") or "selr"

    def spec(self) -> Spec:
        """The paper's rule needs the data, so its bandwidth is left to `runs.arguments`."""
        if self.y is None or self.u is None:
            raise InputError(
                "The outcome (Y) and the moderator (U) are not chosen yet. Pick them on the Data page."
            )
        widths = {"automatic": None, "rule": None, "manual": self.bandwidth}
        bandwidth = widths.get(self.bandwidth_method, self.bandwidth_method)
        return Spec.of(
            self, null=self.hypothesis, g=make_g(self.g, **vars(self)), bandwidth=bandwidth, at=None
        )
