import pyarrow as pa
import pytest

from compmech.storage.catalog import POSTS
from compmech.storage.own_columns import retyped


def column_of(texts):
    return pa.chunked_array([texts[:1], texts[1:]], pa.string())


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["0", "-3", None, "", str(2**63 - 1)], [0, -3, None, None, 2**63 - 1]),
        (["0.25", "3", "2.0", "1e-05", "1.5E10", repr(0.1 + 0.2)], [0.25, 3.0, 2.0, 1e-5, 1.5e10, 0.1 + 0.2]),
        (["true", "false", None], [True, False, None]),
        (["True", "FALSE"], [True, False]),
    ],
)
def test_a_column_is_typed_where_that_loses_nothing(texts, values):
    assert retyped(column_of(texts)) == pa.chunked_array([values])


@pytest.mark.parametrize(
    "texts",
    [
        *(["1", other] for other in ("007", "+1", " 2", "2\n", "0x1F", "1e5", "1.50", "1.0", "nan", "true", "٣")),
        *(["0.5", other] for other in (str(2**53 + 1), "0.12345678901234567891", "1e+999", "1e-999", f"1e+{10**30}")),
        [str(2**63 + 1)],
        ["true", "True"],
        ["yes", "", None],
        ["", None],
        [],
    ],
    ids=str,
)
def test_any_other_stays_text(texts):
    assert retyped(column_of(texts)) == column_of(texts)


def test_a_name_that_clashes_gets_a_prefix():
    names = [POSTS.extra_name(name) for name in ("score", "answer", "Thread_ID")]
    assert names == ["score", "log_answer", "log_Thread_ID"]
