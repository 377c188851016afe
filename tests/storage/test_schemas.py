import math

import numpy as np
import pyarrow as pa
import pytest

from compmech.storage.catalog import PAIRS, TABLES, TIMING

COLUMNS = {"user_id": ["a", "b"], "other": ["b", "a"], "mentions": [1, 2], "answers": [0, 1], "delay_minutes": [3, 4]}


@pytest.mark.parametrize("container", [list, np.array, pa.array, lambda values: pa.chunked_array([values])])
def test_columns_are_taken_by_name_and_cast_and_nan_is_null(container):
    given = COLUMNS | {"mentions": [1.0, math.nan], "delay_minutes": [math.nan, 0.5]}
    table = PAIRS.from_columns(**{name: container(values) for name, values in reversed(given.items())})
    assert table.schema == PAIRS.schema
    assert table.to_pydict() == COLUMNS | {"mentions": [1, None], "delay_minutes": [None, 0.5]}


def test_rows_are_taken_by_name_and_nan_stays():
    event = {"time": 1, "is_mention": True, "answer": 0.5, "burst": None}
    table = TIMING.from_rows([{"fit_p": math.nan, "user_id": "a"}, {"excerpt": [event], "burst_curve": np.ones(2)}])
    assert table.schema == TIMING.schema
    first, second = table.to_pylist()
    assert (first["user_id"], math.isnan(first["fit_p"]), first["excerpt"]) == ("a", True, None)
    assert (second["fit_p"], second["excerpt"], second["burst_curve"]) == (None, [event], [1, 1])


def test_a_wrong_name_is_refused():
    with pytest.raises(ValueError, match="pairs has no replies"):
        PAIRS.from_columns(**COLUMNS, replies=[0, 0])
    with pytest.raises(ValueError, match="pairs needs user_id, mentions"):
        PAIRS.from_columns(other=[], answers=[], delay_minutes=[])
    with pytest.raises(ValueError, match="pairs has no replies"):
        PAIRS.from_rows([{"user_id": "a"}, {"replies": 1}])


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_every_table_can_be_empty_and_is_partitioned_by_its_model(table):
    assert table.from_rows([]) == table.from_columns(**{name: [] for name in table.names}) == table.empty()
    assert list(table.partition) == [name for name in table.names if name == "model"]
