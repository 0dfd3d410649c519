"""The browser's address holds the analysis, so that it can be bookmarked or sent."""

from urllib.parse import urlencode, urljoin

import streamlit as st

from pages._common.address import read_address, write_address
from pages._common.state import FIRST_EXAMPLE, current, replace
from pages._common.text import escape
from selr_core._analysis.analysis import Analysis, ExampleSource
from selr_core._analysis.formats.links import from_query, to_query
from selr_core._errors import InputError

_READ = "address_read"


def ignore_address() -> None:
    """For pages whose addresses hold settings of their own."""
    st.session_state[_READ] = True


def keep_in_address() -> None:
    # Read only once: later the browser may still be sending the address of a moment ago.
    if not st.session_state.get(_READ):
        st.session_state[_READ] = True
        try:
            replace(from_query(read_address()) or current())
        except InputError as error:
            st.error(escape(f"{error} This is the opening example instead."), icon=":material/link_off:")
            return
    untouched = current() == Analysis.start(ExampleSource(FIRST_EXAMPLE))
    write_address({} if untouched else to_query(current()) or {})


def link_to_test(analysis: Analysis) -> str | None:
    """A full link that opens on the verdict; None for an upload."""
    query = to_query(analysis)
    return None if query is None else f"{urljoin(st.context.url or '', 'test')}?{urlencode(query)}"
