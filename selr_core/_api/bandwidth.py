"""The public cross-validation."""

from collections.abc import Sequence

import pandas as pd

from selr_core._api.calls import spec_of, with_settings_help
from selr_core._likelihood.g_choice import GChoice
from selr_core._model.bandwidth import BandwidthChoice, cross_validated
from selr_core._model.design_builder import build_design
from selr_core._model.spec import Clusters
from selr_core._types import Progress


@with_settings_help
def cross_validate(
    data: pd.DataFrame,
    *,
    y: str,
    u: str,
    x: Sequence[str] = (),
    intercept: bool = True,
    g: GChoice = "mean",
    kernel: str = "triweight",
    cluster: Clusters = None,
    dependence: str | None = None,
    controls: Sequence[str] = (),
    fixed_effects: Sequence[str] = (),
    sample_weights: str | None = None,
    family: str = "gaussian",
    event: str | float | None = None,
    exposure: str | None = None,
    curved: Sequence[str] = (),
    interacting: Sequence[str] = (),
    period: float | None = None,
    trials: str | None = None,
    frequencies: str | None = None,
    progress: Progress | None = None,
) -> BandwidthChoice:
    """The bandwidth that best predicts rows left out: single rows, whole clusters or stretches of time.

    Parameters
    ----------
    {settings}

    Returns
    -------
    BandwidthChoice
        `bandwidth`, and `scores`: a table of each candidate `bandwidth` with its mean squared error, `score`.

    Examples
    --------
    >>> import selr_core as selr
    >>> choice = selr.cross_validate(selr.load_example("engel"), y="Food spending", u="Income")
    >>> choice.bandwidth == float(choice.scores.set_index("bandwidth")["score"].idxmin())
    True
    """
    spec = spec_of(locals())
    return cross_validated(build_design(data, spec), spec, progress)
