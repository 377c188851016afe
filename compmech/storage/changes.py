"""Which users changed between two runs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from compmech.errors import InputError
from compmech.storage.results import Location, Results

_STABLE = 0.8
_PLAIN_P, _ABSENT_P = 0.001, 0.25


class Kind(NamedTuple):
    """What may change, and the column that tells a real change from noise."""

    table: str
    key: str
    value: str
    evidence: str
    is_real: Callable[[Any, Any], Any]  # from the evidence before and after, as columns of pandas or of Spark


def is_stable(stability: Any) -> Any:
    return stability >= _STABLE


def _both_stable(before: Any, after: Any) -> Any:
    return is_stable(before) & is_stable(after)


def _far_apart(before: Any, after: Any) -> Any:
    return ((before <= _PLAIN_P) & (after >= _ABSENT_P)) | ((after <= _PLAIN_P) & (before >= _ABSENT_P))


KINDS = {
    "architecture": Kind("machines", "model", "architecture", "stability", _both_stable),
    "driver": Kind("drivers", "driver", "significant", "p_value", _far_apart),
}


def changes(output: Location, *, since: str | None = None, run: str | None = None) -> pd.DataFrame:
    """Architectures and verdicts that differ between `run` (the latest) and `since` (the run before it).

    The columns are `user_id`, `what` (architecture or driver), `name` (of the model or driver), `before`, `after` and
    `real`. A change is real, and not likely to be noise, if both architectures are stable, or if a driver's p-value
    went from 0.001 or less to 0.25 or more, or back. Only what both runs fitted is compared.

    >>> changes("results").query("what == 'driver' and name == 'social'")  # doctest: +SKIP
    """
    after = Results(output, run)
    if since is None and not after.manifest["earlier_runs"]:
        raise InputError(
            "No earlier run is kept to compare with. Run again on new data, with output.keep_runs above 1."
        )
    before = Results(output, since or after.manifest["earlier_runs"][0])
    found = []
    for what, kind in KINDS.items():
        old, new = (
            results.table(kind.table, columns=["user_id", kind.key, kind.value, kind.evidence]).set_axis(
                ["user_id", "name", side, f"evidence {side}"], axis=1
            )
            for results, side in ((before, "before"), (after, "after"))
        )
        pairs = old.merge(new, on=["user_id", "name"]).astype({"before": object, "after": object})
        pairs = pairs.assign(what=what, real=kind.is_real(pairs["evidence before"], pairs["evidence after"]))
        found.append(
            pairs.loc[pairs["before"] != pairs["after"], ["user_id", "what", "name", "before", "after", "real"]]
        )
    return pd.concat(found).sort_values(["user_id", "what", "name"], ignore_index=True)
