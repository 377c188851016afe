import time

from chispa import assert_column_equality
from pyspark.sql import functions as F

from compmech.logs.times import from_text

MOMENT = 1624193400  # 2021-06-20T12:50:00Z, which is 14:50 in Berlin
SAME = [
    "2021-06-20T12:50:00Z",
    "2021-06-20T12:50:00.999999999Z",
    "2021-06-20 18:35:00+05:45",
    "2021-06-20T05:50:00-0700",
    "2021-06-20 13:50:00+01",
    "2021-06-20T12:50Z",
    "2021-06-20 14:50:00",
    "2021/6/20 14:50",
    "2021-06-20 12:50:00 UTC",
    "2021-06-20 12:50:00 +0000 UTC",
    "2021-06-20 08:50:00 EDT",
    "20210620T125000Z",
    "20210620145000",
    "202106201450",
    "Sun Jun 20 12:50:00 +0000 2021",
    "Sun, 20 Jun 2021 12:50:00 GMT",
    "June 20, 2021 at 2:50 PM",
    "20-Jun-21 14:50",
    "6/20/2021 2:50:00\u202fpm",
    "06/20/21 14:50",
    *(f"{MOMENT}{digits}" for digits in ("", ".25", "123", "123456", "123456789")),
]
NO_TIME = [
    "",
    "2021-06-20",
    "2021-02-30T10:00:00Z",
    "Tue Feb 30 10:00:00 +0000 2021",
    "2021-06-20 25:00",
    "2021-06-20T12:5",
    "44367.53",
    "1.62E+12",
    "2021-06-20 12:50 IST",
    "9" * 19,
    "6/20/2021 14:50 pm",
    "a|b|c|d|e|f|g|h",
]


def test_dotted_dates_have_the_day_first(spark):
    assert spark.range(1).select(from_text(F.lit("01.02.1970 00:00:07"), "UTC")).first()[0] == 31 * 86400 + 7


def test_twitter_times_in_every_month_and_on_every_weekday(spark):
    moments = range(MOMENT, MOMENT + 400 * 86400, 5 * 86400 + 4001)
    cases = [(time.strftime("%a %b %d %H:%M:%S +0000 %Y", time.gmtime(moment)), moment) for moment in moments]
    parsed = spark.createDataFrame(cases, "text string, expected long").withColumn(
        "time", from_text(F.col("text"), "Asia/Tokyo")
    )
    assert_column_equality(parsed, "time", "expected")


def test_spellings_of_a_time(spark):
    cases = [(text, MOMENT) for text in SAME] + [(text, None) for text in NO_TIME]
    cases += [("6/20/2021 12:10 AM", MOMENT - 880 * 60), ("2021-01-20 14:50:00", 1611150600)]
    parsed = spark.createDataFrame(cases, "text string, expected long").withColumn(
        "time", from_text(F.col("text"), "Europe/Berlin", "mdy")
    )
    assert_column_equality(parsed, "time", "expected")
