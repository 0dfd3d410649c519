"""The browser's address holds the analysis, so that it can be bookmarked or sent."""

import dataclasses
from urllib.parse import urlencode, urljoin

import streamlit as st

from pages._common.address import keep_upload, read_address, restore_upload, write_address
from pages._common.state import FIRST_EXAMPLE, current, replace
from pages._common.text import escape
from selr_core._analysis.analysis import Analysis, ExampleSource
from selr_core._analysis.formats.links import to_query
from selr_core._analysis.formats.study_links import from_page_link
from selr_core._analysis.notebook import Notebook
from selr_core._errors import InputError

_READ = "address_read"


def restore_from_address(route: str | None) -> None:
    """In a new session. With no `route`, the address holds settings of the page's own."""
    # Only once: later the browser may still be sending the address of a moment ago.
    if st.session_state.get(_READ):
        return
    st.session_state[_READ] = True
    if restore_upload() or route is None:
        return
    try:
        replace(from_page_link(read_address(), route) or current())
    except InputError as error:
        st.error(escape(f"{error} This is the opening example instead."), icon=":material/link_off:")


def keep_in_address(*, with_settings: bool) -> None:
    keep_upload()
    if with_settings:
        untouched = (
            current() == Analysis.start(ExampleSource(FIRST_EXAMPLE)) and not current().notebook.asked[1:]
        )
        write_address({} if untouched else to_query(current()) or {})


def link_to_test(analysis: Analysis) -> str | None:
    """A full link that opens on the verdict; None for an upload."""
    query = to_query(dataclasses.replace(analysis, notebook=Notebook(asked=analysis.notebook.asked)))
    return None if query is None else f"{urljoin(st.context.url or '', 'test')}?{urlencode(query)}"
