"""Running what a report needs beyond its result. `_report` draws and words it."""

from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis
from selr_core._errors import InputError
from selr_core._inference.curves import fit
from selr_core._inference.results import FitResult, SelrResult
from selr_core._limits import number_between
from selr_core._model.calls import arguments_for
from selr_core._model.spec import Spec
from selr_core._report.html_page import Contents, html_page


def html_report(result: SelrResult | FitResult, *, level: float = 0.05) -> str:
    """A self-contained page for a test or a fit: verdict, charts, data summary, settings and methods.

    Parameters
    ----------
    result : SelrResult or FitResult
        What `selr_test`, `moment_test` or `fit` returned. For a test, its curves are fitted here.
    level : float, default 0.05
        The significance level behind the verdict's wording, from 0.0001 to 0.5.

    Returns
    -------
    str
        The page, which opens without a network. Save it as UTF-8.

    Raises
    ------
    InputError
        If `result` is anything else, or `level` is out of range.

    Examples
    --------
    >>> import selr_core as selr
    >>> data = selr.load_example("engel")
    >>> result = selr.selr_test(data, y="Food spending", u="Income", null="linear", resamples=99)
    >>> "<h1>Does Food spending depart from a straight line in Income?</h1>" in selr.html_report(result)
    True
    """
    if not isinstance(result, SelrResult | FitResult):
        raise InputError("html_report takes the result of fit, selr_test or moment_test.")
    level = number_between(level, "The level", 0.0001, 0.5)
    if isinstance(result, FitResult):
        return html_page(Contents(result, result, level, result.checks))
    spec = Spec.of(result._spec, bandwidth=result.bandwidth if result.ladder is None else None)
    curves = fit(result._data, **arguments_for(fit, spec))
    return html_page(Contents(result, curves, level, tuple(runs.verdict_checks(result, curves, level))))


def analysis_report(analysis: Analysis) -> str:
    """The same page, with what only the dashboard knows: where the data came from and how they were read."""
    result, curves = runs.run_test(analysis), runs.run_fit(analysis)
    checks = (*runs.verdict_checks(result, curves, analysis.level), runs.run_bandwidth_check(analysis))
    return html_page(
        Contents(
            result,
            curves,
            analysis.level,
            tuple(filter(None, checks)),
            analysis.source.title,
            runs.data_notes(analysis),
            tuple(runs.open_questions(analysis)),
            runs.true_curves(analysis, curves.curves.index),
        )
    )
