"""Asking a question in plain words, or setting the null hypothesis term by term."""

from functools import partial
from typing import Any

import streamlit as st

from pages._common.state import control, current, update
from pages._common.text import escape
from selr_core._analysis.analysis import Analysis
from selr_core._analysis.proposals import is_yes_no
from selr_core._analysis.runs import model_facts
from selr_core._model.design import INTERCEPT
from selr_core._report.names import Names
from selr_core._report.text.verdict import MOMENTS_QUESTION, SYMMETRY_QUESTION

BY_TERM = "Set the hypothesis for each term myself"
_RULES = {
    "free": "Free: any smooth curve",
    "zero": "Zero: no effect",
    "constant": "Constant: does not change",
    "linear": "A straight line",
    "formula": "A formula",
}
_FIRST_FORMULA = "a + b*u + c*u^2"


def question_picker(names: Names) -> bool:
    """True if the user wants `term_rules`."""
    analysis = current()
    questions = _questions(analysis, names)
    asked = next(
        (text for text, changes in questions.items() if _is_asked(changes, analysis, names)), BY_TERM
    )
    if st.session_state.get("by_term") and analysis.test == "coefficients":
        asked = BY_TERM

    def ask(question: str) -> None:
        st.session_state["by_term"] = question == BY_TERM
        update(**questions.get(question, {"test": "coefficients"}))

    control(
        st.selectbox,
        "Your question",
        key="question",
        value=asked,
        on_change=ask,
        options=[*questions, BY_TERM],
        label_visibility="collapsed",
        help="Each question tests one null hypothesis. The terms that it does not mention may vary freely.",
    )
    return asked == BY_TERM


def _questions(analysis: Analysis, names: Names) -> dict[str, dict[str, Any]]:
    """Each question with the changes that ask it."""
    x = [name for name in analysis.x if name != analysis.u or not analysis.intercept]
    nulls = [{name: rule} for rule in ("constant", "zero", "linear") for name in x]
    if len(x) > 1:
        nulls += [dict.fromkeys(x, rule) for rule in ("constant", "zero")]
    if analysis.intercept:
        nulls += [{INTERCEPT: rule} for rule in ("constant", "linear", "zero")]
        if analysis.x:
            nulls.append(dict.fromkeys(analysis.effects, "constant"))
    untestable = model_facts(analysis).untestable
    nulls = [null for null in nulls if not untestable & names.per_term(null).items()]
    questions: dict[str, dict[str, Any]] = {
        names.claim(null)[0]: {"test": "coefficients", "null": null} for null in nulls
    }
    if analysis.family == "gaussian" and not is_yes_no(analysis):
        questions[SYMMETRY_QUESTION] = {"test": "symmetry"}
    if analysis.g in ("zero_skew", "formulas") or analysis.test == "moments":
        questions[MOMENTS_QUESTION] = {"test": "moments"}
    return questions


def _is_asked(changes: dict[str, Any], analysis: Analysis, names: Names) -> bool:
    if changes["test"] != analysis.test:
        return False
    return "null" not in changes or names.per_term(changes["null"]) == names.per_term(analysis.hypothesis)


def term_rules(names: Names) -> None:
    rules, untestable = names.per_term(current().hypothesis), model_facts(current()).untestable

    def set_rule(term: str, rule: str) -> None:
        rule = _FIRST_FORMULA if rule == "formula" else rule
        update(null={**names.per_term(current().hypothesis), term: rule})

    st.caption("The null hypothesis: the shape that each curve would have if nothing more were going on.")
    for position, (term, rule) in enumerate(rules.items()):
        kind = rule if rule in _RULES and rule != "formula" else "formula"
        control(
            st.selectbox,
            escape(names.curve(term)),
            key=f"rule_{position}",
            value=kind,
            on_change=partial(set_rule, term),
            options=[shape for shape in _RULES if shape == kind or (term, shape) not in untestable],
            format_func=_RULES.get,
            filter_mode=None,
            help="Leave a term free unless your question is about it.",
        )
        if kind == "formula":
            u = f"days since the first {names.u}" if names.dated else names.u
            control(
                st.text_input,
                escape(f"Formula, where u is {u}"),
                key=f"formula_{position}",
                value=rule,
                on_change=partial(set_rule, term),
                help="Such as `sin(2*u)`, or `a*exp(b*u)`: other letters are estimated from the data.",
            )
