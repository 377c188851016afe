"""A simulated cohort with known truth, written as raw logs a few hundred authors at a time."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from compmech.errors import InputError
from compmech.machines import standard
from compmech.machines.machine import Machine
from compmech.offsets import instant

FIRST_DAY = date(2024, 1, 1)  # a Monday
ZONES = ("America/Los_Angeles", "America/New_York", "Europe/London", "Europe/Berlin", "Asia/Kathmandu", "Asia/Tokyo")
KINDS = {  # and their shares of the cohort
    "bernoulli": 0.06,
    "two_state": 0.14,
    "renewal": 0.12,
    "reverse_renewal": 0.04,
    "alternating_renewal": 0.06,
    "higher_order": 0.03,
    "other": 0.02,
    "mention_renewal": 0.09,
    "three_state": 0.12,
    "seasonal": 0.10,
    "quiescent": 0.07,
    "level": 0.10,
    "level_and_clock": 0.05,
}
# Kinds of busy days: each gives every day's shift in log-odds. Posts and mentions follow it independently.
LEVELS: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "steady": lambda random, days: np.zeros(days),
    "independent": lambda random, days: random.normal(0, random.choice([0.5, 1]), days),
    "wandering": lambda random, days: np.convolve(random.normal(0, 0.436, days + 49), 0.9 ** np.arange(50), "valid"),
    "heavy-tailed": lambda random, days: 0.8 * random.standard_t(2.5, days),
    "spiky": lambda random, days: 3.5 * (random.random(days) < 0.06),
    "days off": lambda random, days: _AWAY * (random.random(days) < 0.3),
    "weeks off": lambda random, days: _AWAY * np.repeat(random.random(days // 7 + 1) < 0.3, 7)[:days],
    "trend": lambda random, days: random.choice([-1.5, 1.5]) * np.linspace(-1, 1, days),
    "joins late": lambda random, days: _AWAY * (np.arange(days) < random.uniform(0.1, 0.55) * days),
    "quits": lambda random, days: _AWAY * (np.arange(days) > random.uniform(0.1, 0.98) * days),
}
_AWAY = -30.0
_BINS, _BIN_SECONDS, _NIGHT_SECONDS = 78, 600, 10 * 3600
_AUTHORS_PER_BATCH = 250
_MARGIN = timedelta(hours=12)  # the logs cover every zone's first and last day


class Author(NamedTuple):
    kind: str
    time_zone: str
    machine: Machine | None
    active: np.ndarray  # [day, bin]
    mentioned: np.ndarray
    chances: np.ndarray  # [day, bin]: that a bin would be active, given those before it


class _Drawn(NamedTuple):
    seconds: np.ndarray  # since 1970; those at night come last
    bins: np.ndarray  # of those by day


def _planted(kind: str, base: float, mention_rate: float, random: np.random.Generator) -> Machine | None:
    high, middle = random.uniform(0.5, 0.65), base + random.uniform(0.14, 0.2)
    builders = {
        "bernoulli": lambda: standard.bernoulli(base),
        "two_state": lambda: standard.renewal([middle + 0.1, base]),
        "renewal": lambda: standard.renewal([high, middle, base]),
        "reverse_renewal": lambda: standard.reverse_renewal([base, middle + 0.1, high + 0.15]),
        "alternating_renewal": lambda: standard.alternating_renewal([middle, base], [middle + 0.15, high + 0.15]),
        "higher_order": lambda: _echo(base, high),
        "other": lambda: _parity(base, high),
        "mention_renewal": lambda: standard.mention_renewal([high, middle, base], mention_rate),
        "three_state": lambda: standard.three_state(base, middle + 0.1, high + 0.1, mention_rate),
    }
    return builders[kind]() if kind in builders else None


def _echo(base: float, high: float) -> Machine:
    """A post is likely three bins after another, whatever came between."""
    return standard.from_transitions(
        (past, post, (2 * past + post) % 8, p if post else 1 - p)
        for past in range(8)
        for post in (0, 1)
        for p in [high if past & 4 else base]
    )


def _parity(base: float, high: float) -> Machine:
    """Each post switches between a slow and a fast mood, so no recent pattern of posts tells which it is."""
    return standard.from_transitions(
        (mood, post, mood ^ post, p if post else 1 - p) for mood, p in enumerate((base, high)) for post in (0, 1)
    )


def _drawn(odds: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return random.random(odds.shape) < odds / (1 + odds)


def simulate_user(random: np.random.Generator, weekdays: np.ndarray, kind: str | None = None) -> Author:
    kind = kind or str(random.choice(list(KINDS), p=list(KINDS.values())))
    shape = (len(weekdays), _BINS)
    base = float(np.clip(random.lognormal(np.log(0.028), 0.55), 0.008, 0.15))
    mention_rate = float(np.clip(random.lognormal(np.log(0.018), 0.9), 0.001, 0.3))
    if kind in ("mention_renewal", "three_state"):
        mention_rate = max(mention_rate, 0.035)
    elif random.random() < 0.15:
        mention_rate = 0
    mentioned = random.random(shape) < mention_rate
    machine = _planted(kind, base, mention_rate, random)
    if machine is not None:
        drawn = (
            machine.sample(inputs=mentioned.ravel(), seed=random)
            if machine.input_alphabet
            else machine.sample(mentioned.size, seed=random)
        )
        active = drawn.reshape(shape) == 1
        chances = machine.forecast(drawn, mentioned.ravel() if machine.input_alphabet else None)[:, 1].reshape(shape)
    elif kind != "quiescent":
        log_odds = np.zeros(shape)
        if kind in ("seasonal", "level_and_clock"):
            phase = 2 * np.pi * (np.arange(_BINS) / _BINS + random.random())
            log_odds += 1.2 * np.sin(phase) + 0.5 * np.sin(2 * phase) - random.uniform(0, 1.5) * (weekdays[:, None] > 4)
        if kind != "seasonal":
            log_odds += LEVELS[random.choice(list(LEVELS)[1:])](random, len(weekdays))[:, None]
            mentioned = _drawn(mention_rate * np.exp(log_odds), random)
        odds = base * np.exp(log_odds)
        active, chances = _drawn(odds, random), odds / (1 + odds)
    else:
        active, chances = np.zeros(shape, bool), np.full(shape, 1 / np.prod(shape))
        active.ravel()[random.integers(active.size, size=random.integers(1, 9))] = True
    return Author(kind, str(random.choice(ZONES)), machine, active, mentioned, chances)


def _rates(chances: np.ndarray) -> np.ndarray:
    """The Poisson rates at which a bin has these chances of at least one event."""
    return -np.log1p(-chances.clip(1e-9, 0.999))


def _events(raster: np.ndarray, chances: np.ndarray, openings: np.ndarray, random: np.random.Generator) -> _Drawn:
    """A Poisson process within each marked bin, which adds no bursts of its own, and a few events at night."""
    bins = np.flatnonzero(raster)
    rates = _rates(chances.ravel()[bins])
    after_first = rates + np.log1p(random.random(len(bins)) * np.expm1(-rates))
    bins = np.repeat(bins, 1 + random.poisson(after_first.clip(0)))
    by_day = openings[bins // _BINS] + bins % _BINS * _BIN_SECONDS + random.integers(_BIN_SECONDS, size=len(bins))
    nights = random.choice(openings, len(rates) // 20) + _BINS * _BIN_SECONDS
    return _Drawn(np.append(by_day, nights + random.integers(_NIGHT_SECONDS, size=len(nights))), bins)


def _shares(author: Author, posts: _Drawn) -> dict[str, float]:
    """The shares of the posts that come on top of the machine's lowest rate, by what raised it."""
    if author.machine is None or not len(posts.seconds):
        return {"self_share": 0.0, "social_share": 0.0}
    raised = 1 - _rates(author.chances.min()) / _rates(author.chances.ravel()[posts.bins])
    is_social = (
        author.kind == "mention_renewal" or (author.kind == "three_state") & author.mentioned.ravel()[posts.bins - 1]
    )
    social = (raised * is_social).sum() / len(posts.seconds)
    return {
        "self_share": round(max(raised.sum() / len(posts.seconds) - social, 0), 4),
        "social_share": round(social, 4),
    }


def _truth(user_id: str, author: Author) -> dict[str, Any]:
    machine = author.machine
    models = {
        "mention_renewal": "social",
        "three_state": "self_social",
        "seasonal": "seasonal",
        "level_and_clock": "seasonal",
    }
    model = models.get(author.kind, machine and "self")
    return {
        "user_id": user_id,
        "kind": author.kind,
        "model": model,
        "architecture": machine and machine.architecture,
        "n_states": machine and machine.n_states,
        "clock": model == "seasonal",
        "self": model in ("self", "self_social") and author.kind != "bernoulli",
        "social": model in ("social", "self_social"),
        "level": author.kind.startswith("level"),
        "time_zone": author.time_zone,
        "active_bins": int(author.active[1:-1].sum()),
        "mentioned_bins": int(author.mentioned[1:-1].sum()),
    }


_TRUTH = pa.schema(
    dict.fromkeys(("user_id", "kind", "model", "architecture"), pa.string())
    | {"n_states": pa.int64()}
    | dict.fromkeys(("clock", "self", "social", "level"), pa.bool_())
    | {"time_zone": pa.string(), "active_bins": pa.int64(), "mentioned_bins": pa.int64()}
    | dict.fromkeys(("self_share", "social_share"), pa.float64())
)


def _batches(n_authors: int, weeks: int, seed: int) -> Iterator[dict[str, pa.Table]]:
    days = [FIRST_DAY + timedelta(day) for day in range(-1, 7 * weeks + 1)]
    weekdays = np.array([day.weekday() for day in days])
    openings = {zone: np.array([instant(day, 9 * 60, zone) for day in days], np.int64) for zone in ZONES}
    begins = (datetime.combine(days[1], time(), UTC) - _MARGIN).timestamp()
    ends = (datetime.combine(days[-1], time(), UTC) + _MARGIN).timestamp()
    for first in range(0, n_authors, _AUTHORS_PER_BATCH):
        truths: list[dict[str, Any]] = []
        times: dict[str, list[np.ndarray]] = {"tweets": [], "mentions": []}
        for number in range(first, min(first + _AUTHORS_PER_BATCH, n_authors)):
            random = np.random.default_rng([seed, number])
            author = simulate_user(random, weekdays)
            posts = _events(author.active, author.chances, openings[author.time_zone], random)
            mention_chances = np.full(author.mentioned.shape, author.mentioned.mean())
            mentions = _events(author.mentioned, mention_chances, openings[author.time_zone], random)
            truths.append(_truth(f"user{number:05}", author) | _shares(author, posts))
            for log, moments in (("tweets", posts.seconds), ("mentions", mentions.seconds)):
                times[log].append(moments[(moments >= begins) & (moments < ends)])
        truth = pa.Table.from_pylist(truths, _TRUTH)
        tables = {"truth": truth, "users": truth.select(["user_id", "time_zone"])}
        for log, by_author in times.items():
            moments, owners = np.concatenate(by_author), np.repeat(np.arange(len(by_author)), list(map(len, by_author)))
            order = np.argsort(moments, kind="stable")
            tables[log] = pa.table(
                {
                    "user_id": truth["user_id"].take(owners[order]),
                    "timestamp": pa.array(moments[order], pa.timestamp("s", "UTC")),
                }
            )
        yield tables


def simulate(folder: Path, n_authors: int, weeks: int, seed: int, file_format: str = "csv") -> dict[str, int]:
    """Write tweets, mentions, users and truth, and return the number of rows in each."""
    paths = {name: folder / f"{name}.{file_format}" for name in ("tweets", "mentions", "users", "truth")}
    if not any(folder.glob("truth.*")) and (taken := [path for path in paths.values() if path.exists()]):
        raise InputError(f"{taken[0]} exists and is not from an earlier simulation. Choose another --output folder.")
    folder.mkdir(parents=True, exist_ok=True)
    rows, writers = dict.fromkeys(paths, 0), {}
    with ExitStack() as stack:
        for tables in _batches(n_authors, weeks, seed):
            for name, table in tables.items():
                if file_format == "csv" and "timestamp" in table.column_names:
                    text = pc.replace_substring(table["timestamp"].cast(pa.timestamp("s")).cast(pa.string()), " ", "T")
                    table = table.set_column(1, "timestamp", pc.binary_join_element_wise(text, "Z", ""))
                if name not in writers:
                    writers[name] = stack.enter_context(_writer(paths[name], table.schema, stack))
                writers[name].write_table(table)
                rows[name] += len(table)
    return rows


def _writer(path: Path, schema: pa.Schema, stack: ExitStack) -> Any:
    if path.suffix == ".parquet":
        return pyarrow.parquet.ParquetWriter(path, schema)
    file = stack.enter_context(path.open("wb"))
    file.write((",".join(schema.names) + "\n").encode())  # Arrow would quote the header
    return pyarrow.csv.CSVWriter(
        file, schema, write_options=pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    )
