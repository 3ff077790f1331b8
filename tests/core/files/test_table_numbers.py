import numpy as np
import pytest

import evobridge as eb
from evobridge.files.table_numbers import read_numbers
from evobridge.files.tables import read_table


@pytest.fixture
def first_column(tmp_path):
    def read(cells, beside="1", separator=";", decimal=None):
        (tmp_path / "t.csv").write_text("".join(f'"{cell}"{separator}"{beside}"\n' for cell in cells), "utf-8")
        table = read_table(tmp_path / "t.csv")
        return read_numbers(table, table.rows, {"a": 0, "b": 1}, decimal)["a"]

    return read


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1.5", "-.25", "1e3", "+2.", "−3"], [1.5, -0.25, 1000, 2, -3]),
        (["1,234", "0,5", "1,5E-2"], [1.234, 0.5, 0.015]),
        (["1,234", "1,234,567", "12,34,567.5"], [1234, 1234567, 1234567.5]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["0.123", "1.234"], [0.123, 1.234]),
        (["1\u00a0234,5", "1'000", "'7"], [1234.5, 1000, 7]),
        (["$1,200.50", "-$3", "($4)", "5", "6-"], [1200.5, -3, -4, 5, -6]),
        (["12,5 %", "0"], [0.125, 0]),
        (["", "N/A", "?", "2"], [np.nan, np.nan, np.nan, 2]),
    ],
)
def test_a_column_decides_its_own_mark(first_column, cells, numbers):
    assert np.array_equal(first_column(cells), numbers, equal_nan=True)


@pytest.mark.parametrize(
    ("cell", "context", "number"),
    [
        ("1,234", {"beside": "0,5"}, 1.234),
        ("1,234", {"beside": "0.5"}, 1234),
        ("1.234", {"beside": "0,5"}, 1234),
        ("1.234", {"separator": ","}, 1.234),
        ("1,234", {"decimal": "comma"}, 1.234),
    ],
)
def test_else_the_rest_of_the_file_decides(first_column, cell, context, number):
    assert first_column([cell], **context) == [number]


@pytest.mark.parametrize(
    ("cells", "context", "message"),
    [
        (["2", "1.234"], {}, "row 2: a is '1.234', which is 1.234 if .* and 1234 if"),
        (["1,234"], {"separator": ","}, "set the option decimal"),
        (["1.5", "2,5"], {}, "row 2: a is '2,5', but row 1 has '1.5'"),
        (["1.5"], {"decimal": "comma"}, "set to comma"),
        (["12%", "12"], {}, "one unit"),
        (["$1", "€1"], {}, "one unit"),
        *(([cell], {}, "must be a number") for cell in ("inf", "1e999", "1.2.3", "1 2", "3 kg", "+-1", ",", "e5")),
    ],
)
def test_doubt_gets_a_message(first_column, cells, context, message):
    with pytest.raises(eb.InputError, match=message):
        first_column(cells, **context)
