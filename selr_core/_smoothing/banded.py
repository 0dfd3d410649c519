"""A tall matrix whose columns each cover one run of rows, stored so that a product reads each row once."""

import numpy as np

from selr_core._types import Array

# Shorter blocks cost too many calls, and longer ones leave the cache.
_BLOCK_ROWS = (512, 4096)


class Banded:
    """Columns are added a few at a time. `typical_rows` is about how many rows they cover."""

    def __init__(self, rows: int, typical_rows: float) -> None:
        self.rows, self.columns = rows, 0
        self._height = int(np.clip(typical_rows / 4, *_BLOCK_ROWS))
        self._joined: list[tuple[slice, Array, Array]] | None = None
        # For each block of rows: its columns' numbers and values (columns, rows), in pieces until used.
        self._blocks: list[tuple[list[Array], list[Array]]] = [([], []) for _ in range(0, rows, self._height)]

    def add(self, first: int, values: Array) -> None:
        """`values` (columns, m) start at row `first`, and may wrap round past the last row."""
        numbers, done = np.arange(self.columns, self.columns + len(values)), 0
        self.columns, self._joined = self.columns + len(values), None
        while done < values.shape[1]:
            block, start = divmod((first + done) % self.rows, self._height)
            height = min(self._height, self.rows - block * self._height)
            columns, pieces = self._blocks[block]
            if not columns or columns[-1] is not numbers:
                columns.append(numbers)
                pieces.append(np.zeros((len(values), height), values.dtype))
            length = min(height - start, values.shape[1] - done)
            pieces[-1][:, start : start + length] = values[:, done : done + length]
            done += length

    def blocks(self) -> list[tuple[slice, Array, Array]]:
        """Each block's rows, its columns' numbers and its values (columns, rows)."""
        if self._joined is None:
            for columns, pieces in self._blocks:
                if len(pieces) > 1:
                    columns[:], pieces[:] = [np.concatenate(columns)], [np.concatenate(pieces)]
            self._joined = [
                (slice(k * self._height, (k + 1) * self._height), columns[0], pieces[0])
                for k, (columns, pieces) in enumerate(self._blocks)
                if pieces
            ]
        return self._joined

    def totals(self, values: Array) -> Array:
        """`values` (..., rows) times the matrix."""
        totals = np.zeros((*values.shape[:-1], self.columns))
        for rows, columns, block in self.blocks():
            totals[..., columns] += values[..., rows] @ block.astype(values.dtype, copy=False).T
        return totals

    def expand(self, coordinates: Array) -> Array:
        """`coordinates` (..., columns) times the transposed matrix."""
        values = np.zeros((*coordinates.shape[:-1], self.rows), coordinates.dtype)
        for rows, columns, block in self.blocks():
            np.matmul(
                coordinates[..., columns], block.astype(values.dtype, copy=False), out=values[..., rows]
            )
        return values
