"""Running what a report needs beyond its result. `_report` draws and words it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

from selr_core._analysis import history, runs
from selr_core._analysis.analysis import Analysis
from selr_core._api.calls import arguments_for
from selr_core._api.curves import fit
from selr_core._api.hypothesis_tests import selr_test
from selr_core._api.rivals import challenged, first_verdict
from selr_core._data.wording import listing
from selr_core._errors import InputError
from selr_core._fit.linear import binned_effects, linear_interaction
from selr_core._fit.result import FitResult
from selr_core._limits import number_between
from selr_core._model.result import Check
from selr_core._model.spec import Spec
from selr_core._report.export.contents import Contents, document
from selr_core._report.export.html_page import html_page
from selr_core._report.presentation import Look, Presentation
from selr_core._report.text.verdict import tested_terms
from selr_core._test.result import SelrResult
from selr_core._types import Progress


def html_report(result: SelrResult | FitResult, *, level: float = 0.05, **look: Unpack[Look]) -> str:
    """A self-contained page for a test or a fit: verdict, charts, data summary, settings and methods.

    Parameters
    ----------
    result : SelrResult or FitResult
        What `selr_test`, `moment_test` or `fit` returned. For a test, its curves are fitted here.
    level : float, default 0.05
        The significance level behind the verdict's wording, from 0.0001 to 0.5.
    **look
        `title`, `figure_title`, `x_label`, `y_label`, `labels`, `size`, `greyscale` and `appendix`, as in
        `word_report`.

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
    return html_page(document(_of_result(result, level, Presentation(**look))))


def word_report(result: SelrResult | FitResult, *, level: float = 0.05, **look: Unpack[Look]) -> bytes:
    """A Word file for a test or a fit: verdict, figures, tables rounded for a journal, and methods.

    It needs neither a browser nor a network.

    Parameters
    ----------
    result : SelrResult or FitResult
        What `selr_test`, `moment_test` or `fit` returned. For a test, its curves are fitted here.
    level : float, default 0.05
        The significance level behind the verdict's wording, from 0.0001 to 0.5.
    **look
        title : str
            The report's title, in place of the question.
        figure_title, x_label, y_label : str
            The first figure's title and axis labels.
        labels : mapping
            What to call each column, such as ``{"educ": "years of education"}``.
        size : {"page", "column", "large"}
            Figures of 160 by 90, 85 by 80 or 160 by 130 mm, at 300 dots an inch.
        greyscale : bool
            Whether to draw without colour.
        appendix : bool
            False keeps only what a results section needs: a paragraph, a figure, a table and the methods.

    Returns
    -------
    bytes
        The content of a .docx file.

    Raises
    ------
    InputError
        If `result` is anything else, or a setting is out of range.

    Examples
    --------
    >>> import io, docx, selr_core as selr
    >>> curves = selr.fit(selr.load_example("engel"), y="Food spending", u="Income", resamples=99)
    >>> content = selr.word_report(curves, labels={"Income": "income (francs)"})
    >>> docx.Document(io.BytesIO(content)).paragraphs[0].text
    'Food spending along income (francs)'
    """
    return _word(_of_result(result, level, Presentation(**look)))


def analysis_report(analysis: Analysis) -> str:
    return html_page(document(*reported(analysis)))


def analysis_word_report(analysis: Analysis) -> bytes:
    return _word(*reported(analysis))


def _word(*contents: Contents) -> bytes:
    from selr_core._report.export.word_file import word_file  # Matplotlib would slow every start

    return word_file(document(*contents))


def _with_line(contents: Contents, test_line: Callable[[list[str]], SelrResult] | None = None) -> Contents:
    """With the straight line that a referee will ask about. A cycle has none."""
    curves, test = contents.curves, contents.test
    if not contents.presentation.appendix or curves._by_level:
        return contents
    if curves._spec.period is not None or (test is not None and not tested_terms(test)):
        return contents
    try:
        contents = replace(contents, line=linear_interaction(curves), bins=binned_effects(curves))
        if test_line is not None:
            contents = replace(contents, straight=test_line(contents.terms))
    except InputError as error:
        unchecked = Check("unchecked", "The curve could not be compared with a straight line.", str(error))
        contents = replace(contents, checks=(*contents.checks, unchecked))
    return contents


def _of_result(result: SelrResult | FitResult, level: float, look: Presentation) -> Contents:
    if not isinstance(result, SelrResult | FitResult):
        raise InputError("A report takes the result of fit, selr_test or moment_test.")
    level = number_between(level, "The level", 0.0001, 0.5)
    if unknown := look.labels.keys() - map(str, result._data.columns):
        raise InputError(
            f"The labels name {listing(sorted(unknown))}. Choose from: {listing(result._data, 20)}."
        )
    if isinstance(result, FitResult):
        return _with_line(Contents(None, result, level, result.checks, look))
    result, spec = challenged(result, level), result._spec
    if spec.bandwidth_rule != "adaptive":  # the multi-scale test has no one bandwidth
        spec = Spec.of(spec, bandwidth=None if spec.multiscale else result.bandwidth)
    curves = fit(result._data, **arguments_for(fit, spec))

    def test_line(terms: list[str]) -> SelrResult:
        linear = Spec.of(result._spec, null=dict.fromkeys(terms, "linear"))
        return challenged(first_verdict(selr_test, result._table, linear, None), level)

    checks = tuple(runs.verdict_checks(result, curves, level))
    return _with_line(Contents(result, curves, level, checks, look), test_line)


def reported(analysis: Analysis, progress: Progress | None = None) -> list[Contents]:
    """The current analysis, and then the others in its list if the user wants them."""
    brief = replace(analysis.presentation, appendix=False)
    entries = history.others(analysis) if analysis.notebook.reported else []
    others = [history.restored(analysis, entry).changed(presentation=brief) for entry in entries]
    return [analysis_contents(one, progress) for one in (*others, analysis)][::-1]


def analysis_contents(analysis: Analysis, progress: Progress | None = None) -> Contents:
    """With what only the dashboard knows: where the data came from, and how they were read."""
    result, curves = runs.run_rivals(analysis, progress), runs.run_fit(analysis, progress)
    checks = (
        *runs.verdict_checks(result, curves, analysis.level),
        runs.run_bandwidth_check(analysis, progress),
    )
    contents = Contents(
        result,
        curves,
        analysis.level,
        tuple(filter(None, checks)),
        presentation=analysis.presentation,
        remedies=runs.remedies(analysis),
        source=analysis.source.title,
        data_notes=runs.data_notes(analysis),
        doubts=tuple(runs.open_questions(analysis)),
        truth=runs.true_curves(analysis, curves.curves.index),
        at=analysis.at,
        exploration=history.exploration(analysis),
    )
    return _with_line(contents, lambda terms: runs.run_straight(analysis, terms, progress))
