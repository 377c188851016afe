"""The table of authors, the picture of ties and the timelines, for a forum whose ids are full of syntax."""

import json
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from compmech.errors import printable
from compmech.report import author_table
from compmech.report.network import strongest_ties
from compmech.report.timeline import timeline_of
from tests.report.browser import opened
from tests.support import command, run

HOSTILE = [
    "</script><script>alert(1)</script>",
    '<img src=x onerror="alert(2)">',
    "$\\frac{$",
    "=1+1",
    "<!--<script>",
    "txet\u2028evil\x1b[2J",
    "__proto__",
    "(a|b)*[",
    "שלום",
    "🌻x",
]
NAMES = [*HOSTILE, *(f"u{i}" for i in range(1, 13))]
START, DAY = 1704067200, 86400
SETTINGS = "models.fit=timing calendar.time_zone=UTC calendar.outages=[] calendar.start=2024-01-01 output.report=true"


@pytest.fixture(scope="module")
def forum(tmp_path_factory):
    """Each author starts threads, the next in the list replies, and the author answers some of the replies."""
    folder, random, posts = tmp_path_factory.mktemp("forum"), np.random.default_rng(0), []
    for i, name in enumerate(NAMES):
        for start in START + random.integers(27 * DAY, size=len(NAMES) - i):
            thread = [name, NAMES[(i + 1) % len(NAMES)], name][: 2 + (random.random() < 0.6)]
            for turn, author in enumerate(thread):
                posts.append((f"p{len(posts)}", author, start + 300 * turn, f"p{len(posts) - 1}" * bool(turn), turn))
    log = pd.DataFrame(posts, columns=["post_id", "user_id", "timestamp", "parent_id", "turn"])
    log.drop(columns="turn").to_csv(folder / "log.csv", index=False)
    settings = [f"--set={one}" for one in (*SETTINGS.split(), "calendar.end=2024-01-28")]
    run("--tweets", folder / "log.csv", "--output", folder / "out", *settings)
    return folder / "out", log


def column(page, heading):
    place = page.locator("#table-authors th").all_text_contents().index(heading) + 1
    return page.locator(f"#table-authors td:nth-child({place})").all_text_contents()


def whole_column(page, heading):
    cells = column(page, heading)
    while (later := page.get_by_role("button", name="Next")).is_enabled():
        later.click()
        cells += column(page, heading)
    return cells


def embedded(page_path):
    return json.loads(re.search('<script type="application/json">(.*?)</script>', page_path.read_text())[1])


@pytest.mark.parametrize("width", [1280, 360])
def test_authors_can_be_searched_sorted_and_opened(forum, width):
    output, log = forum
    posts, shares = log["user_id"].value_counts(), (log["turn"] == 2).groupby(log["user_id"]).mean()
    with opened(output / "reports/report.html", width) as page:
        assert whole_column(page, "posts") == [str(n) for n in posts]
        for order in (shares.sort_values(ascending=False), shares.sort_values()):
            page.get_by_role("button", name=re.compile("^answers")).click()
            assert whole_column(page, "answers") == [f"{share:.0%}" for share in order]
        page.get_by_role("button", name=re.compile("^author")).click()
        assert whole_column(page, "author") == [printable(name) for name in sorted(NAMES)]
        page.get_by_role("checkbox").check()
        assert len(whole_column(page, "author")) == (posts >= 10).sum() < len(NAMES)
        page.get_by_role("checkbox").uncheck()

        page.get_by_role("button", name=re.compile("^author")).click()
        for query, found in {"@U1": ["u1", "u12", "u11", "u10"], ".*": [], "\u202eu7": ["u7"]}.items():
            page.get_by_role("searchbox").fill(query)
            assert column(page, "author") == found
        page.get_by_role("searchbox").fill("u1")
        page.get_by_role("button", name=re.compile("^posts")).click(click_count=2)
        assert column(page, "author") == sorted(["u1", "u10", "u11", "u12"], key=posts.get)
        for name in HOSTILE:
            page.get_by_role("searchbox").fill(name)
            assert (column(page, "author"), column(page, "posts")) == ([printable(name)], [str(posts[name])])

        page.get_by_role("searchbox").fill(HOSTILE[0])
        page.locator("#table-authors td button").click()
        assert page.inner_text("dialog h3") == HOSTILE[0]
        assert f"That is from {posts[HOSTILE[0]]} posts." in page.inner_text("dialog")
        assert page.evaluate("(box => box.scrollWidth <= box.clientWidth)(document.querySelector('dialog'))")
        marks = "marks => marks.map(mark => [mark.className, mark.style.left])"
        in_dialog = page.locator("dialog .track i").evaluate_all(marks)
        assert {"mention", "social", "background"} <= {kind for kind, _ in in_dialog}
        page.goto(f"file://{command('show', output, HOSTILE[0]).out.strip()}")
        assert page.locator(".track i").evaluate_all(marks) == in_dialog


def test_without_scripts_all_can_be_read_and_printed(forum):
    with opened(forum[0] / "reports/report.html", 1280, scripts=False) as page:
        assert column(page, "author")[0] == printable(forum[1]["user_id"].value_counts().index[0])
        assert [page.is_visible(part) for part in ("input[type=search]", "#table-cohort")] == [False, False]
        page.get_by_text("How it was measured").click()
        assert page.is_visible("#table-cohort")
        before = page.locator("footer").bounding_box()["y"]
        page.emulate_media(media="print")
        assert page.locator("footer").bounding_box()["y"] > before + 1000  # the other sections have opened


def test_names_stay_text_in_the_picture_and_the_spreadsheet(forum):
    folder = forum[0] / "reports/report"
    labels = {text.text for text in ElementTree.parse(folder / "figures/network-ties.svg").iterfind(".//{*}text")}
    assert {"$\\frac{$", "</scrip…script>", "txet\\u2…\\x1b[2J", "שלום"} <= labels
    listed = pd.read_csv(folder / "tables/authors.csv")["author"]
    assert sorted(listed) == sorted("'=1+1" if name == "=1+1" else name for name in NAMES)
    assert not re.search("[\u2028\x1b]", (forum[0] / "reports/report.html").read_text())


def test_the_mean_over_authors_is_told_from_the_share_of_all_posts(forum):
    output, log = forum
    page = (output / "reports/report.html").read_text()
    is_answer = log["turn"] == 2
    assert f"{is_answer.sum()} of the {len(log)} posts answer a mention: {is_answer.mean():.0%} (" in page
    assert "Those averages count every author equally" in page


def test_only_the_busiest_are_embedded_and_the_page_says_so(forum, tmp_path, monkeypatch):
    output, log = forum
    monkeypatch.setattr(author_table, "MOST_AUTHORS", 5)
    monkeypatch.setattr(author_table, "MOST_PROFILES", 2)
    command("report", output, "--output", tmp_path)
    data = embedded(tmp_path / "report.html")
    posts = data["columns"][1]
    assert [int(posts["texts"][place]) for place in posts["places"]] == log["user_id"].value_counts()[:5].tolist()
    assert len(data["profiles"]) == 2
    assert f"Only the 5 busiest of {len(NAMES)} authors" in (tmp_path / "report.html").read_text()


def test_a_copy_without_exact_times_has_no_timelines(forum, tmp_path):
    shutil.copytree(forum[0] / "runs", tmp_path / "runs")
    shutil.copy(forum[0] / "LATEST", tmp_path)
    for part in tmp_path.glob("runs/*/timing/*.parquet"):
        pq.write_table(pq.read_table(part).drop_columns("excerpt"), part)
    assert command("report", tmp_path).status == 0
    assert [timeline for _, timeline in embedded(tmp_path / "reports/report.html")["profiles"]] == [None] * len(NAMES)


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
