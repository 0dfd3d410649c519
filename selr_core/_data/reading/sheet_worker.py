"""A script that reads one sheet: a request line and the workbook on stdin, JSON on stdout.

It runs in a process of its own because a damaged workbook, or one stray cell in the last column of the last
row, makes the native reader ask for so much memory that its whole process is aborted. It imports nothing from
the package, so that it starts at once.
"""

import contextlib
import datetime
import io
import json
import sys
from typing import Any

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

_MEMORY_BYTES = 4 * 2**30


def _text(value: object, stored: str) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return stored + repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(value).replace(stored, "")


def _first_table(workbook: CalamineWorkbook, names: list[str]) -> CalamineSheet:
    """The first visible sheet that is more than a cover page, or else the first that has anything."""
    hidden = {item.name for item in workbook.sheets_metadata if item.visible != SheetVisibleEnum.Visible}
    fallback = None
    for name in sorted(names, key=hidden.__contains__):
        sheet = workbook.get_sheet_by_name(name)
        if sheet.height > 1 and sheet.width > 1:
            return sheet
        if fallback is None or not fallback.height:
            fallback = sheet
    assert fallback is not None
    return fallback


def _read(content: bytes, request: dict[str, Any]) -> dict[str, Any]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        return {"locked": True}
    names = [item.name for item in workbook.sheets_metadata if item.typ == SheetTypeEnum.WorkSheet]
    wanted = request["sheet"]
    if wanted is not None and wanted not in names:
        return {"sheets": names}
    sheet = _first_table(workbook, names) if wanted is None else workbook.get_sheet_by_name(wanted)
    top, left = sheet.start or (0, 0)
    answer = {"sheets": names, "sheet": sheet.name, "top": top, "height": sheet.height, "width": sheet.width}
    if sheet.width > request["columns"] or sheet.height * sheet.width > request["cells"]:
        return answer
    columns = [
        [_text(value, request["stored"]) for value in column]
        for column in zip(*sheet.to_python(), strict=True)
    ]
    merged = 0
    for (first, position), (last, _) in sheet.merged_cell_ranges or []:
        if last > first and 0 <= position - left < len(columns) and 0 <= first - top < sheet.height:
            column = columns[position - left]
            for row in range(first - top + 1, min(last - top + 1, sheet.height)):
                column[row] = column[first - top]
            merged += 1
    return answer | {"columns": columns, "merged": merged}


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # macOS may refuse, and a host may have set less
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    wishes = json.loads(sys.stdin.buffer.readline())
    sys.stdout.write(json.dumps(_read(sys.stdin.buffer.read(), wishes)))
