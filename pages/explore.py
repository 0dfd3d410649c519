"""The Explore page: what does this effect depend on? Many moderators at once, with honest p-values."""

from pathlib import Path

import streamlit as st

from pages._analysis.columns import effects_picker, labeller, outcome_picker
from pages._analysis.design import in_force
from pages._common.charts import csv_button
from pages._common.progress import progress_bar
from pages._common.state import current, replace
from pages._common.text import escape, guarded
from selr_core._analysis import exploring, history
from selr_core._analysis.exploring import Gallery
from selr_core._data.wording import count, listing
from selr_core._report.charts.sketch import thumbnail
from selr_core._report.wording import joined, p_value
from selr_core._runtime.cache import digest

ABREAST, WHILE_RUNNING = 4, 12
ASKED = "screen_asked"


def show_cards(gallery: Gallery, *, finished: bool) -> None:
    tested, level, label = gallery.table.dropna(subset="pvalue"), current().level, labeller()
    rows = list(tested.iloc[: None if finished else WHILE_RUNNING].itertuples())
    for start in range(0, len(rows), ABREAST):
        for column, (name, pvalue, adjusted, *_) in zip(st.columns(ABREAST), rows[start:], strict=False):
            with column.container(border=True, gap="xxsmall"):
                if not finished:
                    st.markdown(f"**{escape(label(name))}**")
                elif st.button(
                    escape(label(name)),
                    key=f"open_{name}",
                    type="primary" if adjusted <= level else "secondary",
                    width="stretch",
                    help="Opens this analysis on the Test page, with its adjusted p-value.",
                ):
                    replace(exploring.opened(current(), gallery, name))
                    st.switch_page(Path(__file__).with_name("hypothesis.py"))
                st.image(thumbnail(gallery.sketches.get(name, "")), width="stretch")
                alone = f"p = {p_value(pvalue, level)} alone"
                st.caption(f"**Adjusted p = {p_value(adjusted, level)}**  \n{alone}" if finished else alone)


def show_gallery(gallery: Gallery) -> None:
    table, level, label = gallery.table, current().level, labeller()
    tried, found = table["pvalue"].count(), table.index[table["pvalue_adjusted"] <= level]
    answer = f"it depends on {joined(map(label, found))}" if len(found) else "none stands out from chance"
    st.subheader(escape(f"Of {count(tried, 'moderator')} tried, {answer}"), anchor=False)
    st.caption(
        "The adjusted p-value allows for having tried them all, and is the one to report. Open a finding to "
        "see whether it survives its rival explanations."
    )
    show_cards(gallery, finished=True)
    for note, names in table[table["note"] != ""].groupby("note").groups.items():
        st.caption(escape(f"{listing(names, 20)}: {note}"))
    csv_button("Table as CSV", table.reset_index, "screen", help="Both p-values of every moderator.")


def explore() -> None:
    analysis = current()
    offered, parts = exploring.candidates(analysis), exploring.parts_of_outcome(analysis)
    picked = st.multiselect(
        "Moderators to try",
        offered,
        format_func=labeller(),
        placeholder=f"All {len(offered)} other columns",
        key="screen_moderators",
        persist_state="session",
        wrap=True,
        help="Numbers, dates or categories. The fewer you try, the easier it is for a real one to stand out.",
    )
    moderators = picked or offered
    said = [f"The effect tested is that of '{analysis.x[0]}'."] if analysis.x[1:] else []
    said += [f"In use: {'; '.join(design)}."] if (design := in_force(analysis)) else []
    said += [f"Left out as parts of the outcome: {listing(parts, 20)}."] if parts else []
    if said:
        st.caption(escape(" ".join(said)))
    key = digest(analysis.source, analysis.preparation, exploring.screen_spec(analysis), moderators)
    if st.session_state.get(ASKED) != key:
        st.button(
            f"Try {count(len(moderators), 'moderator')}",
            type="primary",
            on_click=lambda: st.session_state.update({ASKED: key}),
            help="Each gets the adaptive test, with your controls, clusters and weights.",
        )
        return
    with progress_bar("Trying each moderator") as progress:
        place = st.empty()

        def so_far(gallery: Gallery) -> None:
            with place.container():
                show_cards(gallery, finished=False)

        gallery = exploring.run_screen(analysis, moderators, progress, so_far)
        place.empty()
    asked = history.with_screen(exploring.question(analysis), gallery.table["pvalue"].dropna().index)
    replace(analysis.changed(notebook=asked.notebook), undoable=False)
    show_gallery(gallery)


st.title("What does the effect depend on?", anchor=False)
with guarded():
    current().frame()
    first, second = st.columns(2, gap="medium")
    with first:
        outcome_picker()
    with second:
        effects_picker()
    if current().y is None:
        st.info("Choose the outcome (Y), and the effect that interests you.", icon=":material/arrow_upward:")
    else:
        explore()
