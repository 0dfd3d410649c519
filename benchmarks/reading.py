"""How long `read_table` takes on files at the size limit: `python -m benchmarks.reading`."""

import io
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from selr_core import InputError, read_table

ROWS = 1_000_000
NUMBER_COLUMNS = 16


def table(rows: int) -> pd.DataFrame:
    generator = np.random.default_rng(0)
    numbers = generator.normal(50, 20, (rows, NUMBER_COLUMNS)).round(6)
    frame = pd.DataFrame(numbers, columns=[f"x{index}" for index in range(NUMBER_COLUMNS)])
    frame["at"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(rows), unit="min")
    frame["arm"] = generator.choice(["control", "treated"], rows)
    return frame


def text(frame: pd.DataFrame, **dialect: Any) -> bytes:
    return frame.to_csv(index=False, **dialect).encode()


def workbook(frame: pd.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.to_excel(buffer, index=False)
    return buffer.getvalue()


def main() -> None:
    frame = table(ROWS)
    wide = pd.DataFrame(np.random.default_rng(0).integers(10, 60, (50, 5_000)), dtype=float).add_prefix("x")
    european = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
    files: dict[str, Callable[[], bytes]] = {
        "CSV": lambda: text(frame),
        "Semicolons, decimal commas, day-first dates": lambda: text(frame, **european),
        "Decimal commas inside quotes": lambda: text(frame.head(800_000), decimal=","),
        "Wide": lambda: text(wide),
        "xlsx": lambda: workbook(frame.head(50_000)),
        "Too many rows": lambda: b"a,b\n" + b"1,2\n" * 20 * ROWS,
    }
    print("| File | MB | Outcome | Seconds |\n|---|---|---|---|")
    for name, make in files.items():
        content = make()
        start = time.perf_counter()
        try:
            result = read_table(content).frame
        except InputError:
            seconds, outcome = time.perf_counter() - start, "refused"
        else:
            seconds, outcome = time.perf_counter() - start, f"{len(result):,} x {result.shape[1]}"
            source = wide if name == "Wide" else frame
            pd.testing.assert_frame_equal(result.astype(source.dtypes), source.head(len(result)))
        print(f"| {name} | {len(content) / 2**20:.0f} | {outcome} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
