"""What the report's file holds, and what lies beside it."""

import hashlib
import html
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pyarrow.parquet as pq
import pytest

from compmech import Result, read_table
from compmech.report.view import directory
from compmech.report.view.automation import automation_in_words
from compmech.report.view.ties import strongest_ties
from compmech.report.view.timeline import timeline_of
from compmech.system import quoted
from tests.report.forum import DAY, HOSTILE, REGULARS, START, cards_of
from tests.support import assert_same_tables, command, manifest


def text_of(page):
    return html.unescape(page.read_text())


def test_the_command_repeats_the_study_and_the_checksum_is_the_files(forum, tmp_path, monkeypatch):
    page = text_of(forum / "reports/report.html")
    program, *arguments = shlex.split(re.search("<pre>(.*)</pre>", page)[1])
    monkeypatch.chdir(tmp_path)
    assert (program, command(*arguments, "--set", "output.report=false").status) == ("compmech", 0)
    assert_same_tables(tmp_path / "reproduced", forum)
    assert len(pd.read_csv(forum / "reports/report/tables/settings.csv")) == 6
    assert hashlib.sha256((forum.parent / "cats/my log.csv").read_bytes()).hexdigest() in page
    timing = read_table(forum, "timing").query("posts > 0")
    assert f"We studied {timing['posts'].sum():,} posts by {len(timing)} authors, from 2024-01-01 to" in page


@pytest.mark.parametrize("name", [*HOSTILE, "-x", "it's\\\x1b"])
def test_a_shell_reads_a_quoted_name_as_it_is(name):
    printed = subprocess.run(
        ["bash", "-c", f"printf %s {quoted(name)}"], capture_output=True, env={"LC_ALL": "C.UTF-8"}
    )
    assert printed.stdout.decode() == name


def test_a_title_can_be_given(forum, tmp_path):
    assert "<h1>What drives the posting in cats/my log.csv</h1>" in text_of(forum / "reports/report.html")
    page = Path(Result(forum).report(tmp_path, title="<Cats>")).read_text()
    assert "<title>&lt;Cats&gt;</title>" in page


def test_downloads_hold_numbers_as_numbers(forum):
    tables = {path.stem: pd.read_csv(path) for path in (forum / "reports/report/tables").glob("*.csv")}
    assert {"authors", "periods", "communities", "cohort", "top-pairs", "flagged"} <= set(tables)
    for name, rows in tables.items():
        texts = (
            rows.drop(columns=["sha256", "value", "from", "to"], errors="ignore")
            .select_dtypes(object)
            .stack()
            .astype(str)
        )
        assert not texts.str.fullmatch(r"[≈+-]?[\d.,]+ ?(%|seconds?|minutes?|hours|points)?( \(.*\))?").any(), name
    [delay] = read_table(forum, "periods").query("measure == 'delay'")["before"]
    assert tables["periods"].set_index("measure").at["typical delay of an answer", "before"] == pytest.approx(delay)


def test_names_stay_text_in_the_picture_and_the_spreadsheet(forum):
    folder = forum / "reports/report"
    labels = {text.text for text in ElementTree.parse(folder / "figures/network-ties.svg").iterfind(".//{*}text")}
    assert {"$\\frac{$", "</scrip…script>", "txet\\u2…\\x1b[2J", "שלום"} <= labels
    listed = pd.read_csv(folder / "tables/authors.csv")["author"]
    assert set(listed) == {"'=1+1" if name == "=1+1" else name for name in REGULARS} | {"bot", "straggler"}
    assert not re.search("[\u2028\x1b]", (forum / "reports/report.html").read_text())


def test_an_author_has_one_number_of_posts_in_all_tables(forum):
    both = read_table(forum, "automation").merge(read_table(forum, "timing"), on="user_id").set_index("user_id")
    assert both["posts_x"].equals(both["posts_y"])
    assert both.at["bot", "posts_x"] == 12 * 70 - 6  # six fall in the outage


def test_the_page_of_a_flagged_author_says_so_and_why(forum):
    [reasons] = read_table(forum, "automation").query("user_id == 'bot'")["reasons"]
    assert f"is flagged for machine-like timing: {reasons}." in text_of(Path(command("show", forum, "bot").out.strip()))


def test_any_finding_that_depends_on_the_flagged_is_named(forum):
    for row in (stored := manifest(forum))["counts"]["cohort"]:
        row["unflagged"] = row["estimate"]
        if row["measure"] == "answer_share":
            row |= {"estimate": 0.08, "low": 0.05, "high": 0.12, "unflagged": 0.102}
    assert automation_in_words(stored).endswith("the share of answers among all posts is 10% instead of 8%.")


def test_whoever_is_named_or_heads_a_sort_has_their_details(forum, tmp_path, monkeypatch):
    for name, value in {"_BUSIEST_WITH_TIMELINES": 0, "_PAGES_WITH_TIMELINES": 1, "PAGE_SIZE": 1}.items():
        monkeypatch.setattr(directory, name, value)
    by_rank = [directory.Order(pd.Series([0, 0, 0, 1, 2]), pd.Series([2, 1, 3, 4, -1]))]
    assert directory.within_reach("abcde", by_rank) == {"b", "c"}

    monkeypatch.setattr(directory, "MOST_AUTHORS", 2)
    command("report", forum, "--output", tmp_path)
    cards = {card["key"]: card for card in cards_of(tmp_path / "report.html") if card["kind"] == "author"}
    tied = pd.read_csv(tmp_path / "report/tables/top-pairs.csv").replace("'=1+1", "=1+1")
    assert all(cards[name]["timeline"] and cards[name]["cells"] for name in [*tied["user_id"], *tied["other"]])
    assert "straggler" not in cards
    assert "Of 25 authors, only the busiest and those whom this page names" in text_of(tmp_path / "report.html")


def test_a_copy_without_exact_times_has_no_timelines(forum, tmp_path):
    shutil.copytree(forum / "runs", tmp_path / "runs")
    shutil.copy(forum / "LATEST", tmp_path)
    for part in tmp_path.glob("runs/*/timing/*.parquet"):
        pq.write_table(pq.read_table(part).drop_columns("excerpt"), part)
    assert command("report", tmp_path).status == 0
    assert {card["timeline"] for card in cards_of(tmp_path / "reports/report.html")} == {None}


def event(seconds, answer=0.0, burst=0.0, is_mention=False):
    return {"time": START + seconds, "is_mention": is_mention, "answer": answer, "burst": burst}


def test_a_timeline_is_in_local_time_and_shows_the_likeliest_source():
    events = [event(0, 1, None, True), event(60, 0.5, 0.2), event(120, None, 0.6), event(3600, 0.3, 0.3)]
    assert [tuple(row) for row in timeline_of(events, "Asia/Tokyo", "links").rows] == [
        ("Mon 1 Jan 2024, 09:00", [0, 25, 50], ["mention", "social", "self"]),
        ("Mon 1 Jan 2024, 10:00", [0], ["background"]),
    ]


def test_a_long_timeline_keeps_its_busiest_days_and_hides_no_mark():
    events = [event(day * DAY + DAY - 1) for day in range(20) for _ in range(5 if day in (6, 13) else 1)]
    rows = timeline_of(events, "UTC", "none").rows
    assert (rows[0].label, rows[-1].label) == ("Sun 7 Jan 2024", "Sun 14 Jan 2024")
    assert rows[0].places == [95.2, 96.4, 97.6, 98.8, 100]


def test_the_picture_holds_the_strongest_ties_of_any_network():
    pairs = pd.DataFrame(
        [(f"a{i}", f"b{i}", i) for i in range(1000)] + [("a999", "b998", 1), ("a998", "b999", 0.1)],
        columns=["user_id", "other", "answers"],
    )
    assert strongest_ties(pairs)["answers"].tolist() == [*range(999, 987, -1), 1]
