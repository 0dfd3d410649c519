"""Results to take away, and the analysis as a file or a link. Each download is built when it is clicked."""

import dataclasses
from collections.abc import Callable

import streamlit as st

from pages._analysis.address import link_to_test
from pages._analysis.appearance import appearance_controls, appendix_picker
from pages._analysis.reopen import compare_with_saved, reopen_controls
from pages._analysis.results import fitted, require_model, tested, tested_charts
from pages._common.charts import csv_button, show_titled
from pages._common.progress import progress_bar
from pages._common.state import control, current, faulty_draft, update
from pages._common.text import escape, guarded
from selr_core._analysis import history, runs
from selr_core._analysis.analysis import Analysis, LostUpload, UploadSource
from selr_core._analysis.formats.saved_file import MAX_INCLUDED_BYTES, save
from selr_core._analysis.reports import analysis_report, analysis_word_report, reported
from selr_core._analysis.script import data_file_name, python_script
from selr_core._data.wording import count
from selr_core._report import tables
from selr_core._report.text.methods import CITATION, methods
from selr_core._report.text.verdict import verdict
from selr_core._report.wording import p_value


def download(
    label: str, build: Callable[[], str | bytes], file_name: str, help: str, *, primary: bool = False
) -> None:
    st.download_button(
        label,
        build,
        file_name=file_name,
        on_click="ignore",
        type="primary" if primary else "secondary",
        icon=":material/download:",
        help=help,
    )


def results(analysis: Analysis) -> None:
    names = require_model()
    result, curves = tested(), fitted()
    compare_with_saved(result.pvalue)
    # A download that takes three minutes to build is dropped, so the reports' slow part is done first.
    with progress_bar("Preparing the reports") as progress:
        result = reported(analysis, progress)[0].test or result
    said = verdict(result, names, analysis.level)
    st.markdown(
        escape(f"{analysis.source.title}: {said.headline} (p = {p_value(result.pvalue, analysis.level)}).")
    )
    with st.container(horizontal=True):
        download(
            "Word file",
            lambda: analysis_word_report(analysis),
            f"{analysis.file_stem}.docx",
            "A results paragraph, a figure, a table and the methods, ready to edit into a paper.",
            primary=True,
        )
        download(
            "Report",
            lambda: analysis_report(analysis),
            f"{analysis.file_stem}.html",
            "The verdict, charts, data summary and settings in one file. It opens offline, and prints well.",
        )
        csv_button(
            "Curves as CSV", lambda: tables.curves_table(curves, names), "curves", help="With their bands."
        )
        csv_button(
            "Result as CSV", lambda: tables.result_table(result), "result", help="The test, with every digit."
        )
    appendix_picker()
    if others := history.others(analysis):
        control(
            st.checkbox,
            f"With the {count(len(others), 'other')} in your list of analyses",
            key="reported",
            value=analysis.notebook.reported,
            on_change=lambda on: update(notebook=dataclasses.replace(current().notebook, reported=on)),
            help="Each gets a results section of its own, in the same file.",
        )
    st.caption("To save one chart as PNG or SVG, use its camera button. The sidebar sets the format.")
    look = st.expander(
        "Titles, labels, size and greyscale", icon=":material/edit:", key="look", on_change="rerun"
    )
    if look.open:
        with look:
            appearance_controls()
            show_titled(tested_charts(result, curves, names)[0])
    paragraph, script = st.tabs(["Methods and citation", "Python script"])
    with paragraph:
        text = methods(
            result, names, analysis.level, curves, runs.remedies(analysis), history.exploration(analysis)
        )
        st.code(f"{text}\n\n{CITATION}", language=None, wrap_lines=True)
    with script:
        code = python_script(analysis)
        st.code(code, wrap_lines=True)
        with st.container(horizontal=True):
            download(
                "Script",
                lambda: code,
                f"{analysis.file_stem.replace('-', '_')}_analysis.py",
                "Gives the same numbers wherever SELR is installed.",
            )
            if isinstance(source := analysis.source, UploadSource):
                download(
                    "Its data file",
                    lambda: source.content,
                    data_file_name(source),
                    "Your data, exactly as you gave them.",
                )


def saving(analysis: Analysis) -> None:
    include = False
    if isinstance(analysis.source, UploadSource):
        if len(analysis.source.content) > MAX_INCLUDED_BYTES:
            st.caption("The data file is too large to include, so keep it beside the saved analysis.")
        else:
            include = st.checkbox(
                "Include the data",
                key="include_data",
                persist_state="session",
                help="The whole file goes in, unused columns too. Leave it out if it is confidential.",
            )
    download(
        "Save the analysis and data" if include else "Save the analysis",
        lambda: save(analysis, include_data=include, pvalue=runs.known_pvalue(analysis)),
        f"{analysis.file_stem}-analysis.json",
        "Every setting in one file, to reopen later or to send.",
    )


def linking(analysis: Analysis) -> None:
    if (link := link_to_test(analysis)) is None:
        st.caption(
            "A link never holds your own data, so there is none for an upload. Send the saved file instead."
        )
        return
    with st.container(key="link"):
        st.code(link, language=None)
    if link.startswith(("http://127.0.0.1", "http://localhost")):
        st.caption("SELR is running on this computer, so the link works for anyone who runs SELR on theirs.")
    else:
        st.caption("Whoever opens it sees these data, settings and verdict.")


st.title("Save and share", anchor=False)
st.subheader("Results", anchor=False)
top = st.container()  # filled last: saving and reopening must not wait for a long test
st.subheader("Save and reopen", anchor=False)
with st.container():
    if not (isinstance(current().source, LostUpload) or faulty_draft()):
        saving(current())
with st.container():
    reopen_controls()
st.subheader("Link", anchor=False)
if not faulty_draft():
    linking(current())
with top, guarded():
    results(current())
