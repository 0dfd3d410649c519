"""Parquet, zip and gzip files, and the limit on what they unpack to."""

import datetime
import decimal
import gzip
import io
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from selr_core import InputError, read_table
from selr_core._analysis.analysis import Analysis, UploadSource
from selr_core._analysis.formats.saved_file import reopen, save
from selr_core._data.reading import archives, grid

CSV = b"a,b\n1,2\n3,4\n"
COLUMNS = {"a": [1, 3], "b": [2, 4]}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def parquet(columns, **how):
    pq.write_table(pa.table(columns), buffer := io.BytesIO(), **how)
    return buffer.getvalue()


def tarred():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"trial/a": content})])
def test_any_format_may_be_packed_and_saved_with_an_analysis(pack):
    pd.DataFrame(COLUMNS).to_excel(book := io.BytesIO(), index=False)
    for content in CSV, parquet(COLUMNS), book.getvalue():
        saved = reopen(save(Analysis(UploadSource("a", pack(content))), include_data=True))
        assert saved.data.table().frame.to_dict("list") == COLUMNS


def test_documents_beside_the_table_are_named():
    table = read_table(zipped({"d/": "", "d/a.csv": CSV, "__MACOSX/d/._a.csv": "x", "d/README.txt": "x"}))
    assert "Unpacked from the zip file: 'd/a.csv'. Not read: 'd/README.txt'." in table.notes


REFUSED = {
    "2 files that may be tables: 'a.csv', 'b.txt'": zipped({"a.csv": CSV, "b.txt": CSV}),
    "holds no table": zipped({}),
    "is a document": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "unusual way": zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2),
    "another archive": gzip.compress(gzip.compress(CSV)),
    "tar archive": tarred(),
    "packed in the file is empty": gzip.compress(b""),
    "cut off, so": gzip.compress(CSV)[:-5],
    "cut off or encrypted": parquet(COLUMNS)[:-5],
    "no rows": parquet({"a": pa.array([], "int8")}),
    "no column of numbers": parquet({"a": [[1], [2]]}),
    "more than 1,000,000 rows": parquet({"a": pa.nulls(1_000_001, "int8")}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(InputError, match=message):
        read_table(REFUSED[message])


def test_the_limit_applies_to_what_is_unpacked(monkeypatch):
    for module in archives, grid:
        monkeypatch.setattr(module, "MAX_FILE_BYTES", 2**20)
    text, long = CSV * 100_000, {"a": ["word " * 400] * 1000}
    delta = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    for content in (
        gzip.compress(text),
        zipped({"a.csv": text}),
        parquet({"a": np.zeros(200_000)}),
        parquet(long),
        parquet(long, **delta),
    ):
        with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
            read_table(content)


@pytest.mark.parametrize("seed", range(4))
def test_parquet_gives_back_what_pandas_wrote(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "real": rng.normal(size=50) * 10.0 ** rng.integers(-30, 30, 50),
            "at": pd.to_datetime(rng.integers(-(10**15), 2 * 10**15, 50), unit="us").as_unit("us"),
            "site": pd.Categorical(rng.choice(["1", "2", "3"], 50)),
        }
    ).mask(rng.random((50, 3)) < 0.1)
    compression = ["snappy", "zstd", "gzip", None][seed]
    table = read_table(frame.to_parquet(compression=compression, row_group_size=17), decimal=",")
    pd.testing.assert_frame_equal(table.frame, frame, check_exact=True)


def test_parquet_s_types():
    noon = datetime.datetime(2020, 4, 3, 12)
    cases = {
        "single": (pa.array([5.1, None], "float32"), 5.1),
        "money": ([decimal.Decimal("1.234"), None], 1.234),
        "id": ([2**62 + 1, None], str(2**62 + 1)),
        "ok": ([True, None], "TRUE"),
        "day": ([noon.date(), None], pd.Timestamp("2020-04-03")),
        "zoned": (pa.array([noon, None], pa.timestamp("ns", "Asia/Tokyo")), noon),
        "clock": ([datetime.time(14, 30), None], 14.5),
        "span": ([datetime.timedelta(hours=30), None], 30),
        "text": (pa.array(["Zoë", None], "large_string"), "Zoë"),
        "bytes": ([b"Oslo", None], "Oslo"),
    }
    columns = {name: values for name, (values, _) in cases.items()}
    table = read_table(parquet(columns | {"list": [[1], []], "raw": [b"\xff", b"\xfe"]}))
    assert table.frame.iloc[0].to_dict() == {name: value for name, (_, value) in cases.items()}
    assert table.frame.iloc[1].isna().all() and not table.questions
    assert "Left out, since their cells hold lists, records or raw bytes: 'list', 'raw'." in table.notes


@pytest.mark.parametrize(
    ("index", "name", "first"),
    [
        (pd.RangeIndex(2019, 2021, name="year"), "year", 2019),
        (pd.Index(["Oslo", "Rome"]), "Row name", "Oslo"),
        (pd.period_range("2020Q2", periods=2, freq="Q", name="q"), "q", pd.Timestamp("2020-04-01")),
    ],
)
def test_pandas_index_is_a_column(index, name, first):
    assert read_table(pd.DataFrame(COLUMNS, index).to_parquet()).frame[name][0] == first
