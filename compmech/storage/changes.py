"""Which authors changed between two runs."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from compmech.errors import InputError
from compmech.storage.results import Location, StoredRun

_COLUMNS = ["user_id", "what", "name", "before", "after", "real"]
_STABLE = 0.8
_CLEAR_P, _ABSENT_P = 0.001, 0.25


class Aspect(NamedTuple):
    column: str
    is_real: Callable[[Any, Any], Any]  # from the evidence before and after, as columns of pandas or of Spark


class Kind(NamedTuple):
    """A table whose rows may change. A row's change is the first of its aspects that is known and differs."""

    table: str
    key: str
    evidence: str  # the column that tells a real change from noise
    aspects: Mapping[str, Aspect]  # by what `changes` calls them


def is_stable(stability: Any) -> Any:
    return stability >= _STABLE


def _both_stable(before: Any, after: Any) -> Any:
    return is_stable(before) & is_stable(after)


def _far_apart(before: Any, after: Any) -> Any:
    return ((before <= _CLEAR_P) & (after >= _ABSENT_P)) | ((after <= _CLEAR_P) & (before >= _ABSENT_P))


def _both_clear(before: Any, after: Any) -> Any:
    return (before <= _CLEAR_P) & (after <= _CLEAR_P)


KINDS = {
    "architecture": Kind("machines", "model", "stability", {"architecture": Aspect("architecture", _both_stable)}),
    "driver": Kind(
        "drivers",
        "driver",
        "p_value",
        {"driver": Aspect("significant", _far_apart), "direction": Aspect("inhibits", _both_clear)},
    ),
}


def changes(output: Location, *, since: str | None = None, run: str | None = None) -> pd.DataFrame:
    """Find whose architecture or drivers differ between two runs. Only what both runs fitted is compared.

    - An `architecture` has really changed if both have a `stability` of 0.8 or more.
    - A `driver` has become `significant` or ceased to be. That is real if its p-value went from 0.001 or less to 0.25
      or more, or back.
    - The `direction` of a significant driver is whether it `inhibits`, as when bursts become pauses. A change is real
      if both p-values are 0.001 or less.

    Args:
        output: The output folder of a study.
        since: The id of the earlier run. The default is the one before `run`.
        run: The id of the later run. The default is the latest.

    Returns:
        The columns `user_id`, `what` (one of those three), `name` (of the model or driver), `before`, `after` and
        `real`. A change that is not `real` may be noise.

    Raises:
        InputError: One of the two runs is not kept.

    Examples:
        >>> run("logs/tweets.csv", output="results", settings={"calendar.weeks": 20})  # doctest: +SKIP
        >>> changes("results").query("what == 'driver' and name == 'self'")  # doctest: +SKIP
    """
    after = StoredRun(output, run)
    if since is None and not after.manifest["earlier_runs"]:
        raise InputError(
            "No earlier run is kept to compare with. Run again on new data, with output.keep_runs above 1."
        )
    before = StoredRun(output, since or after.manifest["earlier_runs"][0])
    found = [rows for kind in KINDS.values() for rows in _changed_rows(before, after, kind)]
    return pd.concat(found).sort_values(["user_id", "what", "name"], ignore_index=True)


def _changed_rows(before: StoredRun, after: StoredRun, kind: Kind) -> Iterator[pd.DataFrame]:
    keys = ["user_id", kind.key]
    columns = [*keys, kind.evidence, *(aspect.column for aspect in kind.aspects.values())]
    old, new = (results.table(kind.table, columns=columns).set_index(keys) for results in (before, after))
    old, new = old.align(new, join="inner", axis=0)
    for what, (column, is_real) in kind.aspects.items():
        differs = (old[column] != new[column]) & old[column].notna() & new[column].notna()
        values = {"before": old[column].astype(object), "after": new[column].astype(object)}
        rows = pd.DataFrame(values).assign(what=what, real=is_real(old[kind.evidence], new[kind.evidence]))
        yield rows[differs].reset_index(names=["user_id", "name"])[_COLUMNS]
        old, new = old[~differs], new[~differs]
