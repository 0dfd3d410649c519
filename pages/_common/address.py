"""The query in the browser's address."""

import streamlit as st

from selr_core._analysis.codec import Query


def read_address() -> Query:
    return {name: st.query_params.get_all(name) for name in st.query_params}


def write_address(query: Query) -> None:
    if read_address() != {name: [text] if isinstance(text, str) else text for name, text in query.items()}:
        st.query_params.from_dict(query)
