import pytest

from selr_core import read_table


@pytest.mark.parametrize("top", ["# x y\n# 1 99\n", "# run 7\n# n = 3\n# x y\n"])
def test_numbers_in_comments_beside_the_names_are_neither_data_nor_names(top):
    table = read_table(f"{top}2 3\n3 4\n4 6\n".encode(), name="run.txt")
    assert table.frame.to_dict("list") == {"x": [2, 3, 4], "y": [3, 4, 6]}
    assert "left out" in " ".join(table.notes).lower()
