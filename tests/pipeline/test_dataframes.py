"""Bins, identities and time zones, through the study on a caller's own DataFrames."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from chispa import assert_df_equality
from pyspark.sql import functions as F

from compmech import InputError, RunError, read_table, study
from compmech.pipeline.analyses import shared_bins
from compmech.zones import zone_info

YEAR = {
    "calendar.start": "2024-01-01",
    "calendar.end": "2024-12-31",
    "calendar.outages": [],
    "models.fit": ["constant"],
}


def frame(spark, rows, columns):
    return spark.createDataFrame(rows, ", ".join(f"{name} string" for name in columns.split()))


def test_bins_at_edges_across_clock_changes_and_in_odd_zones(spark):
    times = [
        ("york", "2024-03-09T14:00:00Z"),  # 09:00, the day before the clocks go forward
        ("york", "2024-03-10T13:00:00Z"),  # 09:00
        ("york", "2024-11-02T13:09:59Z"),
        ("york", "2024-11-03T13:59:59Z"),  # 08:59:59, the clocks having gone back
        ("york", "2024-11-03T14:10:00Z"),
        ("york", "2024-11-04T02:59:59Z"),  # 21:59:59 on the 3rd
        ("york", "2024-11-04T03:00:00Z"),
        ("nepal", "2024-01-01T03:14:59Z"),
        ("nepal", "2024-01-02T03:15:00Z"),
        ("nepal", "2024-01-03T03:24:59Z"),
        ("nepal", "2024-01-04T03:25:00Z"),
        ("nepal", "2025-01-01T03:25:00Z"),
    ]
    users = frame(
        spark, [("york", "Eastern Time (US & Canada)"), ("nepal", "+05:45"), ("silent", "utc")], "user_id time_zone"
    )
    activity = study(frame(spark, times, "user_id timestamp"), users=users, settings=YEAR)["activity"]
    expected = [
        ("nepal", [78, 2 * 78, 3 * 78 + 1]),
        ("silent", []),
        ("york", [68 * 78, 69 * 78, 306 * 78, 307 * 78 + 1, 307 * 78 + 77]),
    ]
    assert_df_equality(
        activity.select("user_id", "active"),
        spark.createDataFrame(expected, "user_id string, active array<int>"),
        ignore_row_order=True,
        ignore_nullable=True,
    )


def test_whole_days_equal_the_wall_clock_of_tzdata(spark):
    zones = ["Europe/Berlin", "Australia/Lord_Howe", "America/St_Johns", "Pacific/Kiritimati", "America/Santiago"]
    zones.append("America/Coyhaique")  # newer than the rules of many a JVM
    moments = [datetime(2023, 12, 30, tzinfo=UTC) + timedelta(minutes=97 * step) for step in range(5500)]
    tweets = frame(
        spark, [(zone, moment.isoformat(), zone) for zone in zones for moment in moments], "user_id timestamp time_zone"
    )
    settings = YEAR | {"calendar.day_start": "00:00", "calendar.day_end": "24:00", "calendar.bin_minutes": 20}
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tehran")
    try:
        rows = study(tweets, settings=settings)["activity"].collect()
    finally:
        spark.conf.set("spark.sql.session.timeZone", "UTC")
    assert len(rows) == len(zones)
    for row in rows:
        walls = (moment.astimezone(zone_info(row["user_id"])).replace(tzinfo=None) for moment in moments)
        assert row["active"] == sorted(
            {(wall - datetime(2024, 1, 1)) // timedelta(minutes=20) for wall in walls if wall.year == 2024}
        )
        assert row["time_zone_source"] == "profile"


def test_mentions_by_handle_meet_authors_by_id(spark):

    def at(minute):
        return f"2024-01-01T09:{minute}0:00Z"

    tweets = [
        ("1", "Ann", at(0), "@BOB 2"),
        ("1", "Ann", at(0), "@bob"),  # a duplicate
        ("1", None, at(1), "@ann"),  # a self-mention, as only another row reveals
        ("2", "bob", at(2), "1 @nobody"),
        ("9.06E+17", "ANN", at(3), "@cy"),
        (None, "Cy", at(4), None),
        ("Dee", None, at(0), "@dee"),
    ]
    mentions = frame(spark, [("aNN", at(5)), ("dee", at(5))], "user_id timestamp")
    tables = study(
        frame(spark, tweets, "user_id username timestamp mentions"),
        mentions,
        settings=YEAR | {"calendar.time_zone": "UTC"},
    )
    found = {row["user_id"]: (row["active"], row["mentioned"]) for row in tables["activity"].collect()}
    assert found == {"1": ([0, 1, 3], [2, 5]), "2": ([2], [0]), "Cy": ([4], [3]), "Dee": ([0], [5])}


def test_the_waking_window_is_inferred_from_training_days_alone(spark):
    random, posts = np.random.default_rng(0), []
    offsets = {f"user{i}": hours for i, hours in enumerate(random.integers(-20, 24, 100) / 2)}
    for user, offset in offsets.items():
        day = random.integers(308, size=200)
        hour = np.where(random.random(200) < 0.85, 9 + 13 * random.beta(1.3, 1.1, 200), 24 * random.random(200))
        moved = 9 * (day > 200)  # test days that would mislead, and outnumber the rest
        seconds = (1704067200 + day * 86400 + (hour - offset + moved) * 3600).astype(int)
        posts += [
            (user, str(second + 600 * i))
            for second, late in zip(seconds, moved, strict=True)
            for i in range(4 if late else 1)
        ]
    posts += [("rare", "1704700000"), *(("late", str(1704067200 + hour * 3600)) for hour in range(6000, 7000))]
    users = (
        study(frame(spark, posts, "user_id timestamp"), settings={"models.fit": ["constant"]})["users"]
        .toPandas()
        .set_index("user_id")
    )
    errors = [
        zone_info(users.loc[user, "time_zone"]).utcoffset(None) / timedelta(hours=1) - offset
        for user, offset in offsets.items()
    ]
    assert np.mean(np.abs(errors) <= 1) >= 0.9
    assert users["time_zone_source"].value_counts().to_dict() == {"inferred": 100, "cohort": 2}
    assert users.index[users["starts_late"]].tolist() == ["late"]


def test_dataframes_give_the_tables_of_a_run_whatever_their_partitioning(spark, cohort, studied):
    logs = (
        spark.read.csv(str(cohort.folder / f"{log}.csv"), header=True).orderBy(F.rand(0)).repartition(7)
        for log in ("tweets", "mentions", "users")
    )
    tables = study(*logs)
    for name, keys in (("scores", ["user_id", "model"]), ("drivers", ["user_id", "driver"])):
        pd.testing.assert_frame_equal(
            tables[name].toPandas().sort_values(keys, ignore_index=True), read_table(studied, name), check_exact=True
        )


def test_one_users_failure_is_a_row_and_too_many_stop_the_run(spark, monkeypatch):
    def protocol(*arguments, real=shared_bins.run_protocol):
        return 1 / 0 if arguments[4] == "doomed" else real(*arguments)

    monkeypatch.setattr(shared_bins, "run_protocol", protocol)
    tweets = frame(
        spark,
        [(user, f"2024-01-{day:02}T10:00Z") for user in ("doomed", "fine") for day in range(1, 30)],
        "user_id timestamp",
    )
    settings = YEAR | {"calendar.time_zone": "UTC"}
    with pytest.raises(RunError, match=r"1 of 2 authors failed.*'doomed': ZeroDivisionError"):
        study(tweets, settings=settings)
    users = study(tweets, settings=settings | {"models.max_failed_share": 0.5})["users"]
    assert sorted(users.select("status", "reason", "ends_early").collect()) == [
        ("failed", "ZeroDivisionError: division by zero", True),
        ("fitted", None, True),
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [([("a", "Mars")], "unknown time zone 'Mars'"), ([("a", "UTC"), ("a", "Tokyo")], "in both Asia/Tokyo and UTC")],
)
def test_a_bad_users_table_is_refused(spark, rows, message):
    with pytest.raises(InputError, match=message):
        study(
            frame(spark, [("a", "2024-01-01T10:00Z")], "user_id timestamp"),
            users=frame(spark, rows, "user_id time_zone"),
            settings=YEAR,
        )


def test_typed_columns_give_what_text_gives_and_only_the_tables_stay_cached(spark):
    rows = [("1", "2024-01-01T09:00:00Z", ["2", "2", "1"]), ("2", "2024-01-02T09:10:00Z", None)] * 20
    rows += [(" 1 ", "2024-01-01T09:30:00Z", ["@2"]), ("2", None, [])]
    typed = spark.createDataFrame(rows, "user_id string, timestamp string, mentions array<string>")
    typed = typed.withColumn("timestamp", F.to_timestamp("timestamp"))
    before = set(spark.sparkContext._jsc.getPersistentRDDs())
    tables = study(typed, settings=YEAR | {"calendar.time_zone": "UTC"})
    found = {row["user_id"]: (row["active"], row["mentioned"]) for row in tables["activity"].collect()}
    assert found == {"1": ([0, 3], []), "2": ([79], [0, 3])}
    assert [row["reason"] for row in tables["rejected"].collect()] == ["no time"]
    for table in tables.values():
        table.unpersist(blocking=True)
    assert set(spark.sparkContext._jsc.getPersistentRDDs()) <= before


def test_what_a_summary_would_warn_of_is_a_python_warning(spark):
    posts = frame(spark, [("ann", "2024-03-09T14:00:00Z")], "user_id timestamp")
    with pytest.warns(UserWarning, match="nobody_here"):
        study(posts, settings=YEAR | {"calendar.time_zone": "UTC", "exclude.users": ["nobody_here"]})
