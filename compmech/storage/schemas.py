"""Every table's columns and types, declared once. docs/tables.md says what they mean."""

import pyarrow as pa

_TABLES = {
    "users": """user_id string, handle string, status string, reason string, time_zone string,
        time_zone_source string, train_days int, test_days int, active_bins int, mentioned_bins int,
        starts_late boolean, ends_early boolean, group string""",
    "scores": "user_id string, model string, etv double, score double, log_loss double, brier double",
    "machines": """user_id string, model string, history_length int, n_states int, architecture string,
        renewal_order int, shape string, topological_complexity double, statistical_complexity double,
        entropy_rate double, method string, has_memory boolean, stability double, placebo_architecture string""",
    "transitions": """user_id string, model string, state int, input int, output int, next_state int, count long,
        probability double""",
    "cross_validation": """user_id string, model string, history_length int, etv double, log_loss double,
        fold_etv array<double>, fold_log_loss array<double>""",
    "seasonality": "user_id string, smoothing double, edf double, converged boolean, probabilities array<double>",
    "responses": "user_id string, term string, level int, value double, label string, odds_ratio double",
    "drivers": """user_id string, driver string, gain double, low double, high double, significant boolean,
        p_value double, q_value double, placebo_significant boolean, inhibits boolean""",
    "timing": """user_id string, active_minutes int, log_loss double, constant_log_loss double, burst_minutes double,
        response_minutes double, fit_p double, burst_curve array<double>, response_curve array<double>, posts long,
        mentions long, answered double, replies long, excerpt array<event>""",
    "attribution": "user_id string, driver string, share double, low double, high double",
    "cohort": """group string, driver string, measure string, estimate double, low double, high double, users long,
        minutes double, basis string, poor_fit double, placebo double, unflagged double""",
    "contrasts": "group string, other string, driver string, measure string, estimate double, low double, high double",
    "pairs": "user_id string, other string, mentions long, answers double, delay_minutes double",
    "posts": "post_id string, user_id string, timestamp timestamp, answer double, burst double",
    "automation": "user_id string, score double, flagged boolean, reasons string, posts long",
    "trend": "start date, driver string, measure string, estimate double, low double, high double, users long",
    "periods": """group string, driver string, measure string, before double, after double, p_value double,
        same_before double, same_after double, newcomers double, start date, end date""",
    "activity": """user_id string, handle string, time_zone string, time_zone_source string,
        skipped_days array<int>, first_test_day int, active array<int>, mentioned array<int>""",
    "volume": "date date, active_bins long, in_outage boolean",
    "rejected": "file string, reason string, raw string",
}
_EVENTS = "array<struct<time:long,is_mention:boolean,answer:double,burst:double>>"
TABLES: dict[str, dict[str, str]] = {
    table: dict(column.replace("array<event>", _EVENTS).split() for column in text.split(","))
    for table, text in _TABLES.items()
}
FITTED_TABLES = ("scores", "machines", "transitions", "cross_validation", "seasonality", "responses", "drivers")
TIMING_TABLES = ("timing", "attribution", "cohort", "contrasts", "pairs", "posts", "automation", "trend", "periods")
EVERYONE = "all"  # the group that holds every author
_ARROW_TYPES = {
    "string": pa.string(),
    "int": pa.int32(),
    "long": pa.int64(),
    "double": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us", "UTC"),
    "array<int>": pa.list_(pa.int32()),
    "array<double>": pa.list_(pa.float64()),
    _EVENTS: pa.list_(
        pa.struct({"time": pa.int64(), "is_mention": pa.bool_(), "answer": pa.float64(), "burst": pa.float64()})
    ),
}


def group_label(name: str) -> str:
    """A group's name in the tables of measures, where one that is named like EVERYONE must be told from it."""
    return f"{name} (group)" if name == EVERYONE else name


def ddl(table: str) -> str:
    return ", ".join(f"`{name}` {kind}" for name, kind in TABLES[table].items())


def arrow_schema(table: str) -> pa.Schema:
    return pa.schema({name: _ARROW_TYPES[kind] for name, kind in TABLES[table].items()})
