"""Settings: frozen, checked before any work starts, and read from TOML, `--set` pairs or a mapping."""

import dataclasses
import difflib
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from compmech import setting_values as parse
from compmech.errors import InputError
from compmech.zones import zone_info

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


def _setting(default: Any, parser: parse.Parser) -> Any:
    return field(default=default, metadata={"parse": parser})


def _models(value: Any) -> tuple[str, ...]:
    names = set(MODELS if value == "all" else parse.names(value))
    if not names <= {*MODELS, *BASELINES}:
        raise ValueError(f"all, or a list of some of {', '.join(MODELS)}")
    return tuple(model for model in MODELS if model in names)


@dataclass(frozen=True)
class InputSettings:
    """How logs are read. A change has every file read again, but for the last three settings.

    Attributes:
        format: `auto`, or one of the [platforms](platforms.md), for all logs of the run.
        time_zone: The zone of times that carry no offset.
        date_order: `dmy` or `mdy`, for dates such as 01/02/2021. Dotted dates have the day first unless it is `mdy`.
        epoch: `unix` if times in numbers count from 1970, or `apple` if from 2001.
        encoding: `auto`, or a name such as `cp1251`. If a file begins with a byte-order mark, that decides instead.
        delimiter: One character, or `tab`.
        max_record_size: In characters. A longer record is rejected.
        records: In JSON, the keys that lead to the list of records, such as `data.items`; or a list of such paths.
        max_rejected_share: The run stops if more than this share of all records, or of the new ones, cannot be read.
        overwritten: What becomes of the stored posts that a new version of their file lacks: `auto` drops [those that
            were withdrawn](operations.md#scheduled-runs), `keep` none, and `replace` all. Never use `replace` on a log
            that is rotated.
        max_missing_parents: If plainly more than this share of the replies lack their parent, the log is [taken for a
            sample](method.md#samples).
    """

    format: str = _setting("auto", parse.one_of("auto", *FORMATS))
    time_zone: str = _setting("UTC", parse.zone())
    date_order: str = _setting("auto", parse.one_of("auto", "dmy", "mdy"))
    epoch: str = _setting("auto", parse.one_of("auto", "unix", "apple"))
    encoding: str = _setting("auto", parse.encoding)
    delimiter: str = _setting("auto", parse.delimiter)
    max_record_size: int = _setting(16 * 2**20, parse.whole_number(1000, 2**28))
    records: tuple[str, ...] = _setting((), parse.names)
    max_rejected_share: float = _setting(0.05, parse.share(ends_allowed=True))
    overwritten: str = _setting("auto", parse.one_of("auto", "keep", "replace"))
    max_missing_parents: float = _setting(0.1, parse.share(ends_allowed=True))


@dataclass(frozen=True)
class ColumnSettings:
    """Which column is which, where their usual names and values do not tell.

    A change has every file read again, but for `group`.

    A value is a name, or a list of names to try. A name such as `user.id` reaches into a nested object. A log of posts
    that lacks a named column is refused; the mention log and the users table fall back on the usual names, unless the
    setting is for that table alone. If you name the column of mentions or of text, a record's own field for the person
    replied to is not added to its mentions.

    Attributes:
        user_id: The author's id.
        handle: The author's handle.
        timestamp: The time.
        post_id: The post's own id.
        parent_id: The id of the post that it replies to.
        thread_id: The post's thread, also in a platform's JSON.
        community: Where the post was made, such as a subreddit or a channel; also in a platform's JSON.
        mentions: The people whom a post mentions.
        text: The text in which to find @handles.
        mentioned: In a mention log, the person mentioned.
        time_zone: In the users table, the zone.
        group: In the users table, the group of each author, by which to compare them. The table then needs no zone.
        keep: Your own columns, or keys of a platform's JSON, to carry into the table `posts`. Every file must have
            them. If the copies of a post differ in one, any of them may be kept.
    """

    user_id: tuple[str, ...] = _setting((), parse.names)
    handle: tuple[str, ...] = _setting((), parse.names)
    timestamp: tuple[str, ...] = _setting((), parse.names)
    post_id: tuple[str, ...] = _setting((), parse.names)
    parent_id: tuple[str, ...] = _setting((), parse.names)
    thread_id: tuple[str, ...] = _setting((), parse.names)
    community: tuple[str, ...] = _setting((), parse.names)
    mentions: tuple[str, ...] = _setting((), parse.names)
    text: tuple[str, ...] = _setting((), parse.names)
    mentioned: tuple[str, ...] = _setting((), parse.names)
    time_zone: tuple[str, ...] = _setting((), parse.names)
    group: tuple[str, ...] = _setting((), parse.names)
    keep: tuple[str, ...] = _setting((), parse.names)


@dataclass(frozen=True)
class CalendarSettings:
    """Which days and hours are studied.

    Attributes:
        time_zone: The zone of authors whose own is not known. `infer` [finds it from their
            hours](method.md#days-and-time-zones).
        start: The first local date. By default it is the log's first whole day. The log is assumed to cover all of a
            date that you give.
        end: The last one, likewise.
        event: The first day after some event. The table `periods` then compares before and after.
        weeks: Study only the latest so many weeks. Older posts stay stored, so that the window can be widened.
        outages: Stretches in which collection failed: `auto`, `[]` for none, or ranges such as `[["2021-08-01",
            "2021-08-03"]]`. A time without an offset is in `input.time_zone`, and an end that is a date includes that
            day.
        bin_minutes: The length of a [bin](paper.md#from-logs-to-bins). It must divide the daily window.
        day_start: When the daily window of bins opens, in local time. The timing model uses all hours.
        day_end: When it closes. It cannot span midnight.
        train_share: The share of the usable days, rounded down, that are training days: the paper's 28 weeks of 44.
    """

    time_zone: str = _setting("infer", parse.zone("infer"))
    start: date | None = _setting(None, parse.day)
    end: date | None = _setting(None, parse.day)
    event: date | None = _setting(None, parse.day)
    weeks: int | None = _setting(None, parse.whole_number(2, 2600))
    outages: str | tuple[tuple[str, str], ...] = _setting("auto", parse.outages)
    bin_minutes: int = _setting(10, parse.whole_number(1, 240))
    day_start: str = _setting("09:00", parse.time_of_day)
    day_end: str = _setting("22:00", parse.time_of_day)
    train_share: float = _setting(28 / 44, parse.share(ends_allowed=False))

    @property
    def first_minute(self) -> int:
        return parse.minute_of_day(self.day_start)

    @property
    def window_minutes(self) -> int:
        return parse.minute_of_day(self.day_end) - self.first_minute

    @property
    def bins_per_day(self) -> int:
        return self.window_minutes // self.bin_minutes

    def train_days(self, usable_days: int) -> int:
        return int(usable_days * self.train_share + 1e-9)


@dataclass(frozen=True)
class ExclusionSettings:
    """Authors to leave out. Their mentions of others still count, since those others may answer them.

    Attributes:
        users: Ids or handles, such as `["AutoModerator", "@newsbot"]`. A name that matches nobody gets a warning.
        machine_like: Leave out the authors whom the table `automation` flags. They stay in that table.
    """

    users: tuple[str, ...] = _setting((), parse.names)
    machine_like: bool = _setting(False, parse.one_of(True, False))


@dataclass(frozen=True)
class ModelSettings:
    """What is fitted, and for whom.

    Attributes:
        fit: `all`, or some of these. The baselines are always scored. `score` needs `seasonal`, the drivers need
            `combined`, and the [tables](tables.md) about answers, threads, bots and change need `timing`.
        min_active_bins: An author who posted in fewer training bins gets no tests or machines, and the status
            `quiescent`.
        max_failed_share: The run fails if more than this share of the fits end in an error.
    """

    fit: tuple[str, ...] = _setting(MODELS, _models)
    min_active_bins: int = _setting(10, parse.whole_number(1, 10**6))
    max_failed_share: float = _setting(0.01, parse.share(ends_allowed=True))


@dataclass(frozen=True)
class ReconstructionSettings:
    """How machines are found.

    Attributes:
        method: `cssr` is the paper's. `auto` also [searches for hidden states](machines.md), which takes far longer.
        test: The test that splits states: `g`, `chi2` or `ks`.
        alpha: [That test's threshold](machines.md#two-methods). A smaller one gives fewer states.
    """

    method: str = _setting("cssr", parse.one_of("cssr", "auto"))
    test: str = _setting("g", parse.one_of("g", "chi2", "ks"))
    alpha: float = _setting(0.001, parse.share(ends_allowed=False))


@dataclass(frozen=True)
class SelectionSettings:
    """How the [history length](paper.md#cross-validation) is chosen.

    Attributes:
        criterion: `etv` is the paper's rule; or `log_loss`.
        max_history: Lengths from 1 to this are tried.
        folds: The number of folds, which is also the fewest training days that a run accepts.
        seed: With the author's id, it seeds the folds, the placebos and the resamples.
    """

    criterion: str = _setting("etv", parse.one_of("etv", "log_loss"))
    max_history: int = _setting(6, parse.whole_number(1, 32))
    folds: int = _setting(5, parse.whole_number(2, 100))
    seed: int = _setting(0, parse.whole_number(0, 2**32 - 1))


@dataclass(frozen=True)
class SeasonalSettings:
    """The [seasonal GAM](paper.md#the-seasonal-gam).

    Attributes:
        solver: `pygam` fits the same model with pyGAM itself, far more slowly.
        splines_per_day: How finely the weekly curve can bend.
    """

    solver: str = _setting("irls", parse.one_of("irls", "pygam"))
    splines_per_day: int = _setting(8, parse.whole_number(2, 48))


@dataclass(frozen=True)
class DriverSettings:
    """Intervals and tests.

    Attributes:
        confidence: The level of every interval. A driver is significant if p ≤ (1 − this) / 2.
    """

    confidence: float = _setting(0.95, parse.share(ends_allowed=False))


@dataclass(frozen=True)
class CheckSettings:
    """[How far to trust a label](paper.md#how-far-to-trust-a-class).

    Attributes:
        enabled: Compute the placebos, `has_memory` and `stability`.
        resamples: How often the training days are redrawn to measure `stability`.
    """

    enabled: bool = _setting(True, parse.one_of(True, False))
    resamples: int = _setting(5, parse.whole_number(1, 1000))


@dataclass(frozen=True)
class OutputSettings:
    """What is written and kept.

    Attributes:
        keep_runs: Runs to keep, with the stored posts that they used. With 1, the old run is removed even if someone is
            reading it.
        report: Write the report after each run. It is built in the driver's memory.
        posts: Fill the table [`posts`](tables.md#posts), with a row for every post.
        lock_timeout: Seconds after which a dead run's lock lapses. On the same machine it lapses at once.
    """

    keep_runs: int = _setting(7, parse.whole_number(1, 10**6))
    report: bool = _setting(False, parse.one_of(True, False))
    posts: bool = _setting(False, parse.one_of(True, False))
    lock_timeout: int = _setting(300, parse.whole_number(5, 86400))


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
