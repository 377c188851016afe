"""Which users changed between two runs."""

import pandas as pd

from compmech.errors import InputError
from compmech.storage.results import Location, Results


def changes(output: Location, *, since: str | None = None, run: str | None = None) -> pd.DataFrame:
    """Architectures and verdicts that differ between `run` (the latest) and `since` (the run before it).

    The columns are `user_id`, `what` (architecture or driver), `name` (of the model or driver), `before` and `after`.
    Only what both runs fitted is compared.

    >>> changes("results").query("what == 'driver' and name == 'social'")  # doctest: +SKIP
    """
    after = Results(output, run)
    if since is None and not after.manifest["earlier_runs"]:
        raise InputError(
            "No earlier run is kept to compare with. Run again on new data, with output.keep_runs above 1."
        )
    before = Results(output, since or after.manifest["earlier_runs"][0])
    found = []
    for what, table, key, value in (
        ("architecture", "machines", "model", "architecture"),
        ("driver", "drivers", "driver", "significant"),
    ):
        old, new = (
            results.table(table, columns=["user_id", key, value]).set_axis(["user_id", "name", side], axis=1)
            for results, side in ((before, "before"), (after, "after"))
        )
        pairs = old.merge(new, on=["user_id", "name"]).assign(what=what).astype(object)
        found.append(pairs.loc[pairs["before"] != pairs["after"], ["user_id", "what", "name", "before", "after"]])
    return pd.concat(found).sort_values(["user_id", "what", "name"], ignore_index=True)
