import csv
import re
from pathlib import Path
from xml.etree import ElementTree

import duckdb
import numpy as np
import pandas as pd
import pytest

from compmech.cli import main
from compmech.report.page.blocks import as_csv
from compmech.report.pages import page_name
from compmech.report.summary import summarize
from compmech.report.view.automation import automation_in_words
from tests.report.browser import BROWSERS, started
from tests.report.forum import cards_of
from tests.support import command, manifest, posts_csv, run

NASTY = '=../<script>alert("x")</script> $\\frac{ 你好'


@pytest.fixture(scope="module")
def report(studied, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    assert command("report", studied, "--output", folder).out.strip() == str(folder / "report.html")
    return folder


@pytest.fixture(scope="module")
def lone_author(spark, tmp_path_factory):
    """One author, no mentions, and an id full of syntax."""
    folder = tmp_path_factory.mktemp("lone")
    (folder / "log.csv").write_text(
        posts_csv(['"' + NASTY.replace('"', '""') + '"'], range(21)) + "shy,2024-01-02T12:00Z\n"
    )
    run("--tweets", folder / "log.csv", "--output", folder / "out", "--set", "output.report=true")
    return folder / "out"


def test_the_numbers_equal_those_computed_straight_from_the_tables(studied, report):
    database = duckdb.connect()
    for table in ("scores", "machines", "drivers", "users", "cohort"):
        database.sql(f"FROM '{studied}/runs/*/{table}/**/*.parquet'").create_view(table)
    pairs = "FROM scores a JOIN scores b USING (user_id) GROUP BY ALL"
    queries = {
        "model-scores": 'SELECT model, count(*) AS users, avg(etv) AS "mean ETV", avg(log_loss) AS "mean log loss", '
        "avg(CASE WHEN model != 'seasonal' THEN (score > 1)::INT END) AS \"score > 1\" FROM scores GROUP BY ALL",
        "wins-by-score": (
            "SELECT a.model, b.model AS against, avg((a.score > b.score + 1e-9)::INT) AS wins, avg((abs(a.score "
            f"- b.score) <= 1e-9)::INT) AS ties {pairs}"
        ),
        "wins-by-log-loss": (
            "SELECT a.model, b.model AS against, count(*) AS users, avg((a.log_loss < b.log_loss - 1e-12)::INT) "
            f"AS wins {pairs}"
        ),
        "architectures": (
            "SELECT model, architecture, count(*) AS users, users / sum(users) OVER (PARTITION BY model) AS "
            "share FROM machines GROUP BY 1, 2"
        ),
        "renewal-orders": (
            "SELECT model, coalesce(renewal_order::VARCHAR, 'none') AS \"renewal order\", count(*) AS users "
            "FROM machines GROUP BY ALL"
        ),
        "states": (
            'SELECT model, max(n_states) AS largest, quantile_disc(n_states, 0.9) AS "90% ≤" FROM machines GROUP BY ALL'
        ),
        "drivers": 'SELECT driver, avg(significant::INT) AS share, avg(gain) AS "mean gain" FROM drivers GROUP BY ALL',
        "users": "SELECT status, count(*) AS users FROM users GROUP BY ALL",
    }
    for name, query in queries.items():
        expected, shown = (
            database.sql(query).df(),
            pd.read_csv(report / f"report/tables/{name}.csv", dtype={"renewal order": str}),
        )
        shown = shown[shown["users"] > 0] if "users" in shown else shown
        keys = [column for column in expected if expected[column].dtype == object]
        shown = shown[expected.columns].set_index(keys)
        assert len(shown) > 1
        pd.testing.assert_frame_equal(shown, expected.set_index(keys).loc[shown.index], check_dtype=False, obj=name)
    page = (report / "report.html").read_text()
    top = database.sql(
        "SELECT max(share) FROM (SELECT avg((significant AND NOT inhibits)::INT) AS share FROM drivers GROUP BY driver)"
    ).fetchall()[0][0]
    assert f"for {top:.0%} (placebo" in page
    (social,) = database.sql("SELECT estimate FROM cohort WHERE driver = 'social' AND measure = 'share'").fetchall()[0]
    assert f"On average, {social:.0%} (" in page
    (loss,) = database.sql("SELECT avg(log_loss) FROM scores WHERE model = 'combined'").fetchall()[0]
    assert f">{loss:.4f}<" in page
    (commonest,) = database.sql(
        "SELECT count(*) FROM machines WHERE model = 'self' GROUP BY shape ORDER BY 1 DESC"
    ).fetchall()[0]
    assert pd.read_csv(report / "report/tables/shapes.csv")["users"][0] == commonest


def retired_words(text):
    """The names of inputs, flags and settings, and the paper's title, keep theirs."""
    kept = r"the users table|--users|exclude\.users|user behavior on social media"
    retired = r"users?|members?|self|social|momentum|own recent posts|excit\w+|responses?|react\w*|inhibit\w*|quiescent"
    return re.findall(rf"\b(?:{retired}|\w+_(?:social|state|renewal|order))\b", re.sub(kept, "", text), re.IGNORECASE)


def readable_text(folder):
    """Of the report and its figures, without its references, command, settings and input files."""
    page = (folder / "report.html").read_text()
    page = re.sub(
        r"(?s)<style>.*?</style>|<pre>.*?</pre>|<p>Hawkes.*?</p>|self- and mutually exciting|"
        r'<table id="table-(settings|inputs)".*?</table>',
        "",
        page,
    )
    texts = [re.sub("(?s)<script.*?</script>|<[^>]*>", " ", page), *re.findall('alt="([^"]*)"', page)]
    texts += [str([card["cells"], card["paragraphs"]]) for card in cards_of(folder / "report.html")]
    for figure in folder.glob("report/figures/*.svg"):
        texts += ["".join(text.itertext()) for text in ElementTree.parse(figure).iterfind(".//{*}text")]
    return " ".join(texts)


def test_the_summary_the_report_and_the_help_use_one_word_for_each_thing(studied, report, lone_author, capsys):
    assert retired_words("Users react; two_state. See the users table.") == ["Users", "react", "two_state"]
    for output, folder in ((studied, report), (lone_author, lone_author / "reports")):
        summary, page = " ".join(summarize(manifest(output), "out", details=True).split()), readable_text(folder)
        assert "Where posts come from" in page
        assert retired_words(summary) == retired_words(page) == []
    for name in ("", "run", "inspect", "simulate", "report", "show", "export"):
        with pytest.raises(SystemExit):
            main([*name.split(), "--help"])
        assert retired_words(capsys.readouterr().out) == []


def test_the_report_says_which_result_to_quote(report):
    assert "Use the tests only for a claim about one named author" in (report / "report.html").read_text()


def test_with_times_alone_no_figure_is_called_one_of_answers(studied, report):
    stored = manifest(studied)
    stored["counts"]["machine_like"] = {"scored": 30, "authors": 1, "posts": 100}
    for row in stored["counts"]["cohort"]:
        row["unflagged"] = 0.77 if row["driver"] == "social" else row["estimate"]
    sentence = automation_in_words(stored)
    assert "the share of extra posts after mentions is 77%" in sentence
    table = re.search('(?s)<table id="table-cohort".*?</table>', (report / "report.html").read_text())[0]
    assert "extra posts after mentions" in table
    assert "answer" not in sentence + table


def test_a_single_author_without_mentions_gets_a_sensible_report(lone_author):
    page = (lone_author / "reports/report.html").read_text()
    assert "1 author posted enough" in page
    assert "The log has no mentions" in page
    assert not re.search(r"\bnan\b|\bNaN\b|<script>alert", re.sub(r"[\w+/=]{60,}", "", page))


def test_authors_who_space_their_posts_out_are_not_said_to_post_in_bursts(tmp_path):
    gaps = np.random.default_rng(0).integers(3600, 3 * 3600, (3, 1000))
    posts = pd.DataFrame(
        {"user_id": np.repeat(["a", "b", "c"], 1000), "timestamp": 1704067200 + gaps.cumsum(1).ravel()}
    )
    posts.to_csv(log := tmp_path / "log.csv", index=False)
    settings = ["--set", "models.fit=combined", "--set", "calendar.time_zone=UTC", "--set", "output.report=true"]
    summary = run("--tweets", log, "--output", output := tmp_path / "out", *settings)
    page = (output / "reports/report.html").read_text()
    for text in (" ".join(summary.split()), page):
        assert "pauses for 100%" in text
        assert "bursts for 0%" in text
    assert "Drivers: pauses" in page
    assert "alone shows pauses" in page


def test_show_keeps_any_id_as_text_and_inside_the_folder(lone_author):
    answer = command("show", lone_author, NASTY, "--figures", "pdf")
    assert answer.out.strip() == str(lone_author / "reports" / f"{page_name(NASTY)}.html")
    assert re.fullmatch(r"[\w-]+", page_name(NASTY), re.ASCII)
    assert page_name("a/b") != page_name("a\\b")
    assert (lone_author / "reports" / page_name(NASTY) / "figures/activity-raster.pdf").read_bytes().startswith(b"%PDF")
    cells = list(csv.reader(as_csv(pd.DataFrame({"text": [NASTY], "number": [-1]})).splitlines()))
    assert cells[1] == ["'" + NASTY, "-1"]


def test_show_has_a_page_for_every_author_and_for_nobody_else(lone_author):
    page = Path(command("show", lone_author, "shy").out.strip()).read_text()
    assert "That is from 1 post." in page
    assert "fewer than 10 active training bins" in page
    answer = command("show", lone_author, "nobody")
    assert (answer.status, "No author has the id or handle" in answer.err) == (2, True)


@pytest.mark.parametrize("browser", BROWSERS)
def test_the_findings_are_the_first_screen_and_the_rest_a_click_away(report, lone_author, browser, tmp_path):
    with started(browser, tmp_path) as page:
        page.open(report / "report.html")
        assert page.all(".lead img")[-1].rect["y"] < 650
        assert not page.one("#table-families").is_displayed()
        assert 3 <= len(findings := page.printed()) <= 6
        page.click("nav a", "The paper’s machines")
        assert page.one("#table-families").is_displayed()
        assert ["Broader families" in " ".join(sheets) for sheets in (findings, page.printed())] == [False, True]

        for path in (report / "report.html", lone_author / "reports/report.html"):
            page.open(path).js("document.querySelectorAll('details').forEach(folded => folded.open = true)")
            for width, tables in ((1280, ".scroll"), (360, ":not(.directory) > .scroll")):
                page.resize(width)
                assert not page.is_wider_than_the_screen()
                assert page.js(f"[...document.querySelectorAll('{tables}')].every(b => b.scrollWidth <= b.clientWidth)")
                assert page.js("document.images.length > 15 && [...document.images].every(i => i.naturalWidth)")
        assert NASTY in page.texts("h3")[0]
