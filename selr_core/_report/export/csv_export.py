"""Tables as CSV files that a spreadsheet opens without running anything."""

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table without its index, as UTF-8 with the mark that Excel needs. Numbers keep every digit."""
    safe = table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, table.iloc[:, position].astype(object).map(_inert).array)
    safe.columns = pd.Index([_inert(str(name)) for name in table.columns])
    return safe.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def _inert(cell: object) -> object:
    """A leading apostrophe makes a spreadsheet take the cell as text."""
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))):
        return f"'{cell}"
    return cell
