"""The Test page: a question, its verdict, and the evidence behind it."""

from pages._analysis.frame import model_page
from pages._analysis.listing import show_list
from pages._analysis.results import show_answer
from pages._analysis.settings import test_settings
from pages._analysis.test_details import show_details

results, _, names = model_page("Test", test_settings, with_columns=True)
with results:
    result, notices = show_answer(names, listed=True)
    show_details(result, names)
    show_list()
    notices.add_bandwidth_check()
