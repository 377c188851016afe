"""Settings: frozen, checked before any work starts, and read from TOML, `--set` pairs or a mapping."""

import codecs
import dataclasses
import difflib
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any

from compmech.errors import InputError
from compmech.zones import canonical_zone, zone_info

PAPER_MODELS = ("seasonal", "self", "social", "self_social")
MACHINE_MODELS = PAPER_MODELS[1:]
MODELS = (*PAPER_MODELS, "combined", "timing")
BASELINES = ("constant", "silent")
FORMATS = (
    *("table", "edges", "twitter_v1", "twitter_v2", "twitter_archive", "x_graphql", "mastodon", "mastodon_outbox"),
    *("bluesky", "reddit", "slack", "discord", "telegram", "messenger", "messenger_encrypted", "whatsapp", "mbox"),
    *("discourse", "convokit", "github", "zulip", "matrix", "teams", "skype", "google_chat", "irc"),
    *("line", "kakaotalk", "chatterino"),
)
Parser = Callable[[Any], Any]  # returns the clean value, or raises ValueError saying what is wanted


def _setting(default: Any, parse: Parser) -> Any:
    return field(default=default, metadata={"parse": parse})


def _one_of(*choices: Any) -> Parser:
    def parse(value: Any) -> Any:
        if value not in choices or type(value) is not type(choices[0]):
            raise ValueError("one of " + ", ".join(str(choice).lower() for choice in choices))
        return value

    return parse


def _whole(low: int, high: int) -> Parser:
    def parse(value: Any) -> int:
        if type(value) is not int or not low <= value <= high:
            raise ValueError(f"a whole number from {low:,} to {high:,}")
        return value

    return parse


def _share(ends_allowed: bool) -> Parser:
    def parse(value: Any) -> float:
        if type(value) not in (int, float) or not 0 <= value <= 1 or (value in (0, 1) and not ends_allowed):
            raise ValueError("a number from 0 to 1" if ends_allowed else "a number above 0 and below 1")
        return float(value)

    return parse


def _zone(*specials: str) -> Parser:
    def parse(value: Any) -> str:
        if value in specials:
            return value
        if not isinstance(value, str) or (zone := canonical_zone(value)) is None:
            raise ValueError(" or ".join([*specials, "a time zone such as UTC, America/New_York or +05:45"]))
        return zone

    return parse


def _date(value: Any) -> date:
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError("a date such as 2021-06-21") from None


def _minute_of_day(value: Any) -> int:
    text = value.strftime("%H:%M") if isinstance(value, time) else str(value)
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d|24:00", text):
        raise ValueError("a time of day such as 09:00")
    return int(text[:-3]) * 60 + int(text[-2:])


def _clock(value: Any) -> str:
    return "{:02}:{:02}".format(*divmod(_minute_of_day(value), 60))


def _names(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    if not all(type(name) in (str, int) and name != "" for name in names):
        raise ValueError("a name or a list of names")
    return tuple(map(str, names))


def _models(value: Any) -> tuple[str, ...]:
    names = set(MODELS if value == "all" else _names(value))
    if not names <= {*MODELS, *BASELINES}:
        raise ValueError(f"all, or a list of some of {', '.join(MODELS)}")
    return tuple(model for model in MODELS if model in names)


def _encoding(value: Any) -> str:
    try:
        b"\n".decode(value if value != "auto" else "ascii", "ignore")
        return value if value == "auto" else codecs.lookup(value).name
    except (LookupError, TypeError):
        raise ValueError("auto or an encoding such as utf-8, cp1251 or shift_jis") from None


def _delimiter(value: Any) -> str:
    value = "\t" if value in ("tab", "\\t") else value
    if value != "auto" and not (isinstance(value, str) and len(value) == 1 and value not in '"\r\n'):
        raise ValueError("auto, tab or one character")
    return value


def _outages(value: Any) -> str | tuple[tuple[str, str], ...]:
    if value == "auto":
        return value
    wanted = 'auto, [] or ranges such as [["2021-07-01T06:00Z", "2021-07-02T12:00Z"]]'
    ranges = []
    for item in value if isinstance(value, list | tuple) else [None]:
        ends = item.split("/") if isinstance(item, str) else item
        ends = (ends.get("start"), ends.get("end")) if isinstance(ends, dict) else ends
        try:
            start, end = map(str, ends or ())
            for text in (start, end):
                datetime.fromisoformat(text)
        except (TypeError, ValueError):
            raise ValueError(wanted) from None
        ranges.append((start, end))
    return tuple(ranges)


@dataclass(frozen=True)
class InputSettings:
    format: str = _setting("auto", _one_of("auto", *FORMATS))
    time_zone: str = _setting("UTC", _zone())
    date_order: str = _setting("auto", _one_of("auto", "dmy", "mdy"))
    epoch: str = _setting("auto", _one_of("auto", "unix", "apple"))
    encoding: str = _setting("auto", _encoding)
    delimiter: str = _setting("auto", _delimiter)
    max_record_size: int = _setting(16 * 2**20, _whole(1000, 2**28))
    records: tuple[str, ...] = _setting((), _names)
    max_rejected_share: float = _setting(0.05, _share(ends_allowed=True))
    overwritten: str = _setting("auto", _one_of("auto", "keep", "replace"))
    max_missing_parents: float = _setting(0.1, _share(ends_allowed=True))


@dataclass(frozen=True)
class ColumnSettings:
    """Each is empty, to find the column by its usual names, or the names to look for instead. `keep` takes them all."""

    user_id: tuple[str, ...] = _setting((), _names)
    handle: tuple[str, ...] = _setting((), _names)
    timestamp: tuple[str, ...] = _setting((), _names)
    post_id: tuple[str, ...] = _setting((), _names)
    parent_id: tuple[str, ...] = _setting((), _names)
    thread_id: tuple[str, ...] = _setting((), _names)
    community: tuple[str, ...] = _setting((), _names)
    mentions: tuple[str, ...] = _setting((), _names)
    text: tuple[str, ...] = _setting((), _names)
    mentioned: tuple[str, ...] = _setting((), _names)
    time_zone: tuple[str, ...] = _setting((), _names)
    group: tuple[str, ...] = _setting((), _names)
    keep: tuple[str, ...] = _setting((), _names)


@dataclass(frozen=True)
class CalendarSettings:
    time_zone: str = _setting("infer", _zone("infer"))
    start: date | None = _setting(None, _date)
    end: date | None = _setting(None, _date)
    event: date | None = _setting(None, _date)
    weeks: int | None = _setting(None, _whole(2, 2600))
    outages: str | tuple[tuple[str, str], ...] = _setting("auto", _outages)
    bin_minutes: int = _setting(10, _whole(1, 240))
    day_start: str = _setting("09:00", _clock)
    day_end: str = _setting("22:00", _clock)
    train_share: float = _setting(28 / 44, _share(ends_allowed=False))

    @property
    def first_minute(self) -> int:
        return _minute_of_day(self.day_start)

    @property
    def window_minutes(self) -> int:
        return _minute_of_day(self.day_end) - self.first_minute

    @property
    def bins_per_day(self) -> int:
        return self.window_minutes // self.bin_minutes

    def train_days(self, usable_days: int) -> int:
        return int(usable_days * self.train_share + 1e-9)


@dataclass(frozen=True)
class ExclusionSettings:
    users: tuple[str, ...] = _setting((), _names)
    machine_like: bool = _setting(False, _one_of(True, False))


@dataclass(frozen=True)
class ModelSettings:
    fit: tuple[str, ...] = _setting(MODELS, _models)
    min_active_bins: int = _setting(10, _whole(1, 10**6))
    max_failed_share: float = _setting(0.01, _share(ends_allowed=True))


@dataclass(frozen=True)
class ReconstructionSettings:
    method: str = _setting("cssr", _one_of("cssr", "auto"))
    test: str = _setting("g", _one_of("g", "chi2", "ks"))
    alpha: float = _setting(0.001, _share(ends_allowed=False))


@dataclass(frozen=True)
class SelectionSettings:
    criterion: str = _setting("etv", _one_of("etv", "log_loss"))
    max_history: int = _setting(6, _whole(1, 32))
    folds: int = _setting(5, _whole(2, 100))
    seed: int = _setting(0, _whole(0, 2**32 - 1))


@dataclass(frozen=True)
class SeasonalSettings:
    solver: str = _setting("irls", _one_of("irls", "pygam"))
    splines_per_day: int = _setting(8, _whole(2, 48))


@dataclass(frozen=True)
class DriverSettings:
    confidence: float = _setting(0.95, _share(ends_allowed=False))


@dataclass(frozen=True)
class CheckSettings:
    enabled: bool = _setting(True, _one_of(True, False))
    resamples: int = _setting(5, _whole(1, 1000))


@dataclass(frozen=True)
class OutputSettings:
    keep_runs: int = _setting(7, _whole(1, 10**6))
    report: bool = _setting(False, _one_of(True, False))
    posts: bool = _setting(False, _one_of(True, False))
    lock_timeout: int = _setting(300, _whole(5, 86400))


@dataclass(frozen=True)
class Config:
    input: InputSettings = field(default_factory=InputSettings)
    columns: ColumnSettings = field(default_factory=ColumnSettings)
    calendar: CalendarSettings = field(default_factory=CalendarSettings)
    exclude: ExclusionSettings = field(default_factory=ExclusionSettings)
    models: ModelSettings = field(default_factory=ModelSettings)
    reconstruction: ReconstructionSettings = field(default_factory=ReconstructionSettings)
    selection: SelectionSettings = field(default_factory=SelectionSettings)
    seasonal: SeasonalSettings = field(default_factory=SeasonalSettings)
    drivers: DriverSettings = field(default_factory=DriverSettings)
    checks: CheckSettings = field(default_factory=CheckSettings)
    output: OutputSettings = field(default_factory=OutputSettings)

    def __post_init__(self) -> None:
        calendar = self.calendar
        if calendar.start and calendar.end and calendar.start > calendar.end:
            raise InputError(f"calendar.start ({calendar.start}) is after calendar.end ({calendar.end}). Swap them.")
        if calendar.bins_per_day < 2 or calendar.window_minutes % calendar.bin_minutes:
            raise InputError(
                f"calendar.day_start ({calendar.day_start}) to calendar.day_end ({calendar.day_end}) must hold two "
                f"or more whole bins of calendar.bin_minutes ({calendar.bin_minutes}). Change one of the three."
            )
        if self.output.posts and "timing" not in self.models.fit:
            raise InputError("output.posts needs the timing model. Add timing to models.fit.")
        for start, end in self.listed_outages():
            if start >= end:
                raise InputError("Each range in calendar.outages must end after it starts.")

    def listed_outages(self) -> list[tuple[int, int]]:
        """Half-open, in epoch seconds. Times without an offset are in `input.time_zone`; a last date is included."""

        def seconds(text: str, is_end: bool) -> int:
            moment = datetime.fromisoformat(text)
            if is_end and len(text) <= len("2021-06-21"):
                moment = datetime.fromordinal(moment.toordinal() + 1)
            return int(moment.replace(tzinfo=moment.tzinfo or zone_info(self.input.time_zone)).timestamp())

        outages = self.calendar.outages
        return (
            [] if isinstance(outages, str) else [(seconds(start, False), seconds(end, True)) for start, end in outages]
        )

    def as_dict(self) -> dict[str, dict[str, Any]]:
        """As it goes into JSON; `configure` reads it back."""

        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            return value.isoformat() if isinstance(value, date) else value

        sections = dataclasses.asdict(self)
        return {name: {key: plain(value) for key, value in section.items()} for name, section in sections.items()}


def configure(settings: Mapping[str, Any] | None = None) -> Config:
    """From dotted keys, nested tables or both.

    >>> configure({"selection.criterion": "log_loss", "calendar": {"weeks": 44}}).calendar.weeks
    44
    """
    defaults = {section.name: getattr(Config(), section.name) for section in dataclasses.fields(Config)}
    parsers = {
        f"{name}.{setting.name}": setting.metadata["parse"]
        for name, section in defaults.items()
        for setting in dataclasses.fields(section)
    }
    changes: dict[str, dict[str, Any]] = {name: {} for name in defaults}
    for key, value in _dotted(settings or {}).items():
        if key not in parsers:
            close = difflib.get_close_matches(key, parsers, 1)
            raise InputError(
                f"Unknown setting {key!r}. " + (f"Did you mean {close[0]}?" if close else "See docs/configuration.md.")
            )
        section, name = key.split(".")
        try:
            if value is not None:
                changes[section][name] = parsers[key](value)
        except ValueError as wanted:
            raise InputError(f"{key} cannot be {value!r}. It must be {wanted}.") from None
    return Config(**{name: dataclasses.replace(section, **changes[name]) for name, section in defaults.items()})


def load_config(path: str | None, assignments: Iterable[str] = ()) -> Config:
    """From a TOML file, then `KEY=VALUE` pairs whose values are TOML or bare strings."""
    settings: dict[str, Any] = {}
    if path is not None:
        try:
            with open(path, encoding="utf-8-sig") as file:
                settings = _dotted(tomllib.loads(file.read()))
        except OSError as error:
            raise InputError(f"Cannot read the configuration {path}: {error.strerror}. Check --config.") from None
        except ValueError as error:
            raise InputError(f"{path} is not valid UTF-8 TOML: {error}.") from None
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, such as selection.criterion=log_loss, not {assignment!r}.")
        try:
            settings[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key.strip()] = text
    return configure(settings)


def _dotted(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping) and "." not in key:
            flat.update({f"{key}.{name}": inner for name, inner in value.items()})
        else:
            flat[key] = value
    return flat
