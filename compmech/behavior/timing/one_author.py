"""`study_times`: the timing model on one author's raw timestamps."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from compmech.behavior.timing.authors import SOURCES
from compmech.behavior.timing.estimator import TimingModel
from compmech.behavior.timing.log import Log
from compmech.behavior.timing.pooling import Sample
from compmech.behavior.timing.timeline import DAY, Window, timeline_of
from compmech.config import configure
from compmech.errors import InputError
from compmech.offsets import instant, moment_at
from compmech.zones import canonical_zone, zone_info

_EPOCH_SECONDS = (10**8, 10**10)  # 1973 to 2286


class Share(NamedTuple):
    share: float
    low: float
    high: float


class Timing(NamedTuple):
    """The answer of `study_times`. A figure that the posts cannot show is None.

    Attributes:
        shares: For "background", "self" and "social": the `share` of the posts, and the `low` and `high` of its
            interval.
        active_minutes: The minutes with a post.
        burst_minutes: The median delay of a burst.
        response_minutes: The median delay of an answer.
        fit_p: The p-value of the test of fit. A small one means that the model describes the author badly.
        log_loss: Of the model's forecasts for the test days, in bits a minute.
        constant_log_loss: The same for a constant rate.
    """

    shares: dict[str, Share]
    active_minutes: int
    burst_minutes: float | None
    response_minutes: float | None
    fit_p: float | None
    log_loss: float | None
    constant_log_loss: float | None


def study_times(
    posts: Iterable[Any],
    mentions: Iterable[Any] = (),
    *,
    time_zone: str = "UTC",
    settings: Mapping[str, Any] | None = None,
) -> Timing:
    """Fit the timing model to one author's timestamps, over the days from the first event to the last.

    These are times alone, so the share of "social" is that of extra posts after mentions. With no cohort to learn from,
    it takes more posts to say much.

    Args:
        posts: Datetimes, ISO 8601 strings or seconds since 1970, in any order.
        mentions: The times at which the author was mentioned.
        time_zone: The author's zone, and that of any time without an offset.
        settings: [Settings](configuration.md) by key, such as `{"drivers.confidence": 0.9}`.

    Returns:
        The shares of their posts by source, and their delays.

    Raises:
        InputError: There is no post, or a time or the zone cannot be read.

    Examples:
        >>> random = np.random.default_rng(0)
        >>> mentions = 1_700_000_000 + random.uniform(0, 60 * 86400, 200)
        >>> timing = study_times(mentions[:100] + random.exponential(600, 100), mentions)
        >>> timing.shares["social"].low > 0.8, 5 < timing.response_minutes < 10
        (True, True)
    """
    config, zone = configure(settings), canonical_zone(str(time_zone))
    if zone is None:
        raise InputError(f"Unknown time zone {time_zone!r}. Use a name such as America/New_York, or an offset.")
    own, mentioned = _seconds(posts, zone, "posts"), _seconds(() if mentions is None else mentions, zone, "mentions")
    if len(own) == 0:
        raise InputError("`posts` is empty. Give the time of at least one post.")
    both = np.concatenate([own, mentioned]) // 60
    begins, ends = _midnight(both.min(), zone), _midnight(both.max(), zone, days_later=1)
    timeline = timeline_of(zone, begins, ends, config.listed_outages())
    if len(timeline.starts) == 0:
        raise InputError("calendar.outages covers every day with a post. Check that setting.")
    test_begins = _midnight(begins, zone, config.calendar.train_days(round((ends - begins) / DAY)))
    author = pd.DataFrame({"author": [1], "group": [None], "time_zone": [zone]})
    log = Log.of(author, *(pd.DataFrame({"author": 1, "time": times}) for times in (own, mentioned)))
    model = TimingModel({zone: Window(timeline, test_begins)}, confidence=config.drivers.confidence)
    found = model.fit(Sample(log, np.ones(1))).transform(log).authors
    numbers = [*found.delays[0], found.fit_p[0], *found.losses[0]]
    return Timing(
        {source: Share(*bounds) for source, bounds in zip(SOURCES, found.shares[0].tolist(), strict=True)},
        int(found.active_minutes[0]),
        *(None if math.isnan(number) else float(number) for number in numbers),
    )


def _midnight(minute: int, zone: str, days_later: int = 0) -> int:
    """The minute at which the local day of this one begins, or a later day."""
    day = moment_at(60 * int(minute), zone).date()
    return instant(day, days_later * DAY, zone) // 60


def _seconds(times: Any, zone: str, name: str) -> np.ndarray:
    if isinstance(times, str | Mapping) or not isinstance(times, Iterable) or getattr(times, "ndim", 1) != 1:
        raise InputError(f"`{name}` must be a list or one column of times, not {type(times).__name__}.")
    rules = zone_info(zone)

    def seconds(time: Any) -> float:
        moment = time.astype("datetime64[s]").item() if isinstance(time, np.datetime64) else time
        try:
            if isinstance(moment, str) and ":" in moment:
                moment = datetime.fromisoformat(moment.strip())
            if isinstance(moment, datetime):  # rebuilt, since pandas refuses an hour that the clocks repeat
                plain = datetime.combine(moment.date(), moment.time(), moment.tzinfo or rules)
                return moment.timestamp() if moment.tzinfo else plain.timestamp()
            if isinstance(moment, Real) and _EPOCH_SECONDS[0] <= float(moment) < _EPOCH_SECONDS[1]:
                return float(moment)
        except ValueError:
            pass
        raise InputError(
            f"`{name}` holds {time!r}, which is no time of day on a date. Give datetimes, text such as "
            "2024-01-31T09:30:00Z, or seconds since 1970, with none missing."
        )

    return np.array([seconds(time) // 1 for time in times], np.int64)
