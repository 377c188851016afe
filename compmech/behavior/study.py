"""`study_user`: the protocol on a caller's own arrays."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from compmech.behavior.protocol import UserStudy, run_protocol
from compmech.config import configure
from compmech.errors import InputError


def study_user(
    active: Any,
    mentioned: Any = None,
    *,
    weekdays: Any = None,
    user_id: str = "",
    settings: Mapping[str, Any] | None = None,
) -> UserStudy:
    """Fit the paper's models, and test the drivers, on one author's ten-minute bins.

    Args:
        active: 1 for each bin with a post and 0 for the others, as [day, bin] in order of time. A DataFrame with dates
            for its index brings its own weekdays.
        mentioned: The same for mentions of the author. The default is none.
        weekdays: Each day's weekday, with 0 for Monday. By default the days are consecutive and start on a Monday.
        user_id: It only seeds the folds, the placebos and the resamples.
        settings: [Settings](configuration.md) by key, such as `{"drivers.confidence": 0.9}`.

    Returns:
        The author's models, scores and drivers.

    Raises:
        InputError: The arrays are not of 0s and 1s, do not match each other or the settings, or have too few days.

    Examples:
        >>> from compmech import standard
        >>> days = standard.renewal([0.5, 0.2, 0.02]).sample(308 * 78, seed=1).reshape(308, 78)
        >>> result = study_user(days, settings={"selection.criterion": "log_loss"})
        >>> result.machines["self"], result.drivers["self"].significant, result.drivers["clock"].significant
        (<ε-machine: 3 states, renewal>, True, False)
    """
    config = configure(settings)
    dates = _dates_of(active, mentioned)
    active = _binary_days(active, "active")
    mentioned = np.zeros_like(active) if mentioned is None else _binary_days(mentioned, "mentioned")
    if mentioned.shape != active.shape:
        raise InputError(f"`mentioned` has shape {mentioned.shape} but `active` has {active.shape}. They must match.")
    if active.shape[1] != config.calendar.bins_per_day:
        raise InputError(
            f"Each day has {active.shape[1]} bins, but the settings describe {config.calendar.bins_per_day}. Set "
            "calendar.bin_minutes, calendar.day_start and calendar.day_end to match."
        )
    by_date = np.arange(len(active)) % 7 if dates is None else np.array([day.weekday() for day in dates])
    weekdays = by_date if weekdays is None else np.asarray(weekdays)
    if weekdays.shape != (len(active),) or not np.isin(weekdays, range(7)).all():
        raise InputError(f"`weekdays` must hold a number from 0 (Monday) to 6 for each of the {len(active)} days.")
    train_days = config.calendar.train_days(len(active))
    if train_days < config.selection.folds:
        raise InputError(
            f"{len(active)} days leave {train_days} for training, fewer than the {config.selection.folds} folds. "
            "Give more days, or lower selection.folds."
        )
    return run_protocol(active, mentioned, weekdays.astype(np.int64), train_days, str(user_id), config)


def _dates_of(*tables: Any) -> list[date] | None:
    """The dates by which the rows of the caller's DataFrames are labelled, if they are."""
    import pandas as pd

    found = []
    for index in (table.index for table in tables if isinstance(table, pd.DataFrame)):
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        if index.inferred_type == "string":
            try:
                index = pd.to_datetime(index, format="ISO8601")
            except ValueError:
                raise InputError(
                    f"The rows are labelled with text such as {index[0]!r}, so their weekdays are unknown. Give the "
                    "DataFrame dates for its index, or pass `frame.to_numpy()` with `weekdays`."
                ) from None
        if index.inferred_type in ("datetime64", "datetime", "date"):
            found.append(list(pd.DatetimeIndex(index).date))
    if not found:
        return None
    if found[0] != found[-1]:
        raise InputError(
            "`active` and `mentioned` have different dates. Use `mentioned.reindex_like(active).fillna(0)`."
        )
    if any(pd.isna(day) for day in found[0]) or found[0] != sorted(set(found[0])):
        raise InputError("The rows' dates are missing, repeated or out of order. Give one row a day, and sort_index().")
    return found[0]


def _binary_days(values: Any, name: str) -> np.ndarray:
    wanted = f"`{name}` must be an array of 0s and 1s with a row for each day."
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{wanted} Its rows differ in length.") from None
    if np.ma.is_masked(values):
        raise InputError(f"{wanted} Some of its values are masked: leave those days out, and give `weekdays`.")
    if array.ndim != 2 or not np.isin(array, (0, 1)).all():
        raise InputError(f"{wanted} For counts, pass `counts > 0`; for one long series, `series.reshape(-1, 78)`.")
    return np.array(array, np.uint8, order="C")
