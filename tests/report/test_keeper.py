import gc
import weakref

from selr_core._analysis.analysis import KEPT_HOURS, Analysis, UploadSource
from selr_core._analysis.keeper import Keeper


def upload(rows=25):
    return Analysis(UploadSource("mine.csv", b"a,b\n" + b"1,2\n" * (rows - 1)), y="a")  # 4 bytes a row


def test_an_upload_outlasts_a_night_but_not_a_day():
    now = [0.0]
    keeper = Keeper(1000, 10, clock=lambda: now[0])
    keeper.keep("tab", upload())
    now[0] = 3600 * KEPT_HOURS - 1
    assert keeper.find("tab") == upload() and keeper.find("another tab") is None
    now[0] += 2
    assert keeper.find("tab") is None


def test_the_longest_unused_make_room_and_one_file_counts_once():
    keeper, first = Keeper(max_bytes=250, max_entries=4), upload()
    for key, analysis in enumerate([first, upload(), first.changed(u="b"), first, upload()]):
        keeper.keep(key, analysis)
    assert [key for key in range(5) if keeper.find(key)] == [2, 3, 4]
    for key in range(5, 8):
        keeper.keep(key, first)
    assert [key for key in range(8) if keeper.find(key)] == [4, 5, 6, 7]


def test_nothing_computed_from_a_file_is_held():
    keeper, analysis = Keeper(1000, 10), upload()
    tables = [weakref.ref(analysis.source.table())]
    keeper.keep("tab", analysis)
    tables.append(weakref.ref(keeper.find("tab").source.table()))
    del analysis
    gc.collect()
    assert [table() for table in tables] == [None, None]
