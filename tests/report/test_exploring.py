"""The report as a reader uses it, in each browser."""

import re
import shlex
import shutil
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pytest
from selenium.webdriver.common.keys import Keys

from compmech import read_table
from compmech.errors import printable
from tests.report.browser import BROWSERS, started
from tests.report.forum import COMMUNITIES, HOSTILE, UUID
from tests.support import command

MINUTES = {"second": 1 / 60, "minute": 1, "hour": 60}


@pytest.fixture(scope="module")
def report(forum, tmp_path_factory):
    """Alone, as if it had come by mail."""
    return Path(shutil.copy(forum / "reports/report.html", tmp_path_factory.mktemp("alone")))


@pytest.fixture(scope="module")
def authors(forum):
    """Straight from the stored tables, by the name that the page shows."""
    shares = read_table(forum, "attribution").pivot(index="user_id", columns="driver")
    shares.columns = [f"{driver} {name}" for name, driver in shares.columns]
    scores = read_table(forum, "automation").set_index("user_id")["score"]
    rows = read_table(forum, "timing").query("posts > 0").join(shares, "user_id").join(scores, "user_id")
    rows["rate"], rows["answers"] = rows["answered"] / rows["mentions"], rows["social share"] * rows["posts"]
    return rows.set_index(rows["user_id"].map(printable).rename("name"))


@pytest.fixture(scope="module", params=BROWSERS)
def browser(request, tmp_path_factory):
    with started(request.param, tmp_path_factory.mktemp("downloads")) as page:
        yield page


@pytest.fixture
def page(browser, report):
    return browser.open(report)


def numbers_in(text):
    """Each is equal to whatever rounds to it. Shares are fractions of 1, and times are in minutes."""
    found = []
    for digits, decimals, unit in re.findall(r"(\d[\d,]*)(\.\d+)?(%| second| minute| hour)?", text):
        scale = 0.01 if unit == "%" else MINUTES.get(unit.strip(), 1)
        step = 10.0 ** -len(decimals[1:])
        found.append(pytest.approx(scale * float(digits.replace(",", "") + decimals), abs=0.5001 * scale * step))
    return found


def test_the_first_screen_says_what_was_studied(page, authors):
    facts = page.facts(".facts")
    assert (facts["source"], facts["days studied"]) == ("cats/my log.csv", "2024-01-01 to 2024-03-10")
    assert (numbers_in(facts["posts"])[0], facts["authors"]) == (authors["posts"].sum(), str(len(authors)))
    assert facts["communities"] == f"2: all (community), {COMMUNITIES[0]}"
    assert page.texts("[role=status]") == [f"1 to 15 of {len(authors)}"]
    assert "leave out 1 author with no post in the days studied" in page.texts(".directory figcaption")[0]
    verdict = next(text for text in page.texts(".lead p") if "2024-02-05" in text)
    assert page.texts("#over-time p")[0] == verdict


def assert_facts(facts, stored):
    def share(source):
        return [stored[f"{source} share"], stored[f"{source} share"] * stored["posts"]]

    expected = {"answers": share("social"), "bursts": share("self"), "background": share("background")}
    expected |= {name: [stored[name]] for name in ("posts", "mentions")}
    expected["mentions answered"] = [stored["rate"], stored["answered"]] * bool(stored["mentions"])
    expected["answer delay"] = [stored["response_minutes"]] * bool(stored["answers"] > 0.5)
    expected["machine-like score"] = [stored["score"]] * pd.notna(stored["score"])
    assert set(facts) <= set(expected)
    assert {heading: numbers_in(facts.get(heading, "")) for heading in expected} == expected


def assert_sentences(sentences, stored):
    expected = []
    for source, delay in (("social", "response_minutes"), ("self", "burst_minutes"), ("background", None)):
        share, low, high = (stored[f"{source} {name}"] for name in ("share", "low", "high"))
        expected += [share] if high < 0.0005 or low > 0.9995 else [share, low, high]
        if delay and share >= 0.005 and share * stored["posts"] > 0.5 and stored[delay]:
            expected.append(stored[delay])
    expected += [stored["posts"], *[stored["answered"], stored["mentions"]] * bool(stored["mentions"])]
    about_shares = " ".join(text for text in sentences if re.search("author’s posts|^That is from", text))
    assert numbers_in(about_shares.replace("p below 0.01", "")) == expected


def test_every_number_of_every_author_is_the_stored_one(page, authors, report):
    headings = page.texts("#table-authors th")
    for name, stored in authors.iterrows():
        page.search(stored["user_id"])
        row = dict(zip(headings, page.texts("#table-authors tbody tr:first-child td"), strict=True))
        assert row.pop("author") == name
        assert_facts(row, stored)
        page.js("document.querySelector('#table-authors a').click()")
        assert (page.texts("dialog h2"), page.facts("dialog")) == ([name], row)
        assert_sentences(page.texts("dialog p"), stored)
        page.close_dialog()


@pytest.mark.parametrize("name", ["straggler", HOSTILE[0]])
def test_an_authors_own_page_agrees_with_the_report(browser, report, authors, name, tmp_path):
    sentences = browser.open(report, f"#author={quote(name)}").texts("dialog p")[:-1]
    assert ("come before the days studied" in sentences[-1]) == (name == "straggler")
    program, *arguments = shlex.split(browser.texts("dialog pre")[0])
    browser.open(Path(command(*arguments, "--output", tmp_path).out.strip()))
    assert (program, browser.texts(".lead p")[: len(sentences)]) == ("compmech", sentences)
    assert_facts(dict(list(browser.facts(".facts").items())[2:]), authors.loc[name])


@pytest.mark.parametrize(
    ("heading", "value", "count"),
    [("answers", "social share", "posts"), ("answer delay", "response_minutes", "answers")],
)
def test_a_sort_goes_by_value_and_keeps_tiny_counts_from_the_top(page, authors, heading, value, count):
    known = authors[authors[count] > 0.5]
    firm, thin = known[known[count] > 9.5][value], known[known[count] < 9.5][value]
    assert thin.max() > firm.max()
    for is_descending in (True, False):
        page.click("#table-authors th button", heading)
        expected = [*sorted(firm, reverse=is_descending), *sorted(thin, reverse=is_descending)]
        assert authors.loc[page.whole_column("author"), value].tolist()[: len(known)] == expected


def test_a_delay_of_nothing_comes_before_one_of_seconds(browser, report):
    browser.open(report, "#sort=answer+delay&order=ascending")
    assert browser.column("answer delay")[:2] == ["0 minutes", "8 seconds"]


def test_a_search_finds_text_as_text_and_a_whole_name_first(page):
    for query, found in {"@U1": ["u1", "u10", "u11", "u12"], ".*": [], "\u202eu7": ["u7"]}.items():
        page.search(query)
        assert page.column("author")[:1] + sorted(page.column("author")[1:]) == found


def test_every_name_opens_its_details(page):
    page.js("document.querySelectorAll('details').forEach(folded => folded.open = true)")
    for place in ("#ties svg", "#table-top-pairs", "#table-flagged", "#table-communities", ".facts"):
        assert page.all(f"{place} a")
        for number in range(len(page.all(f"{place} a"))):
            link = f"document.querySelectorAll('{place} a')[{number}]"
            page.js(f"{link}.dispatchEvent(new MouseEvent('click', {{bubbles: true, cancelable: true}}))")
            assert page.texts("dialog h2")[0].startswith(page.js(f"{link}.textContent").strip().partition("…")[0])
            assert re.search(r"That is from \d|It has \d", page.dialog())
    page.close_dialog()
    page.click("#table-flagged a", "bot")
    assert "is flagged for machine-like timing: never rests" in page.dialog()
    assert page.all("dialog .track i")


def test_a_community_leads_on_to_its_authors(page, forum):
    page.click("#table-communities a", "all (community)")
    threads = read_table(forum, "threads").query("community == 'all'")["user_id"].value_counts()
    assert f"{printable(threads.index[0])} ({threads.iloc[0]})" in page.dialog()
    page.click("dialog a", printable(threads.index[0]))
    assert page.texts("dialog h2") == [printable(threads.index[0])]
    page.driver.back()
    page.until(lambda: page.texts("dialog h2") == ["all (community)"])


def test_the_address_holds_what_is_open_sorted_and_searched(page, report):
    def seen():
        query = page.one("input").get_property("value")
        return query, page.column("author"), page.dialog(), page.texts("details[open] h2")

    steps = [
        lambda: page.one("input").send_keys("u1"),
        lambda: page.click("#table-authors th button", "posts"),
        lambda: page.click("#estimates > summary"),
        lambda: page.click("#table-authors a", "u11"),
    ]
    history = [seen()]
    for step in steps:
        step()
        page.until(lambda: seen() != history[-1] and ("open=" in page.driver.current_url) == bool(seen()[3]))
        history.append(seen())
    for move, states in ((page.driver.back, history[-2::-1]), (page.driver.forward, history[1:])):
        for state in states:
            move()
            page.until(lambda state=state: seen() == state)
    page.open(report, page.js("location.hash"))
    assert seen() == history[-1]


def test_an_address_that_names_nobody_gives_the_command(browser, report):
    browser.open(report, f"#author={quote(HOSTILE[1] + '!')}&page=99&sort=nothing")
    assert re.fullmatch(
        re.escape(HOSTILE[1]) + "!This page holds no author .*compmech show .* AUTHOR", browser.dialog()
    )


def test_the_keyboard_keeps_its_place(page):
    page.one(".later").send_keys(Keys.ENTER)
    assert (page.texts("[role=status]"), page.texts(":focus")) == (["16 to 25 of 25"], ["Next"])
    page.press(Keys.ENTER)
    assert page.texts("[role=status]") == ["16 to 25 of 25"]
    page.one("#table-authors a", "straggler").send_keys(Keys.ENTER)
    assert page.all("dialog:focus")
    page.close_dialog()
    assert (page.dialog(), page.texts(":focus")) == ("", ["straggler"])


def test_every_figure_and_table_downloads_without_the_folder(page, forum):
    beside = {path.name: path for path in (forum / "reports/report").glob("*/*") if path.suffix != ".graphml"}
    names = [link.get_attribute("download") for link in page.all(".download")]
    assert (sorted(names), len(names)) == (sorted(beside), len(page.all("table, img, svg")))
    assert not page.all(".download[href^='report/']")
    for name in ("authors.csv", "periods.csv", "answer-shares.svg", "network-ties.svg"):
        assert page.download(name) == beside[name].read_bytes()


def test_print_has_the_findings_and_what_is_open(page, report):
    sheets = page.printed()
    assert len(sheets) <= 6
    assert "Where posts come from" in sheets[0]
    [table] = [sheet for sheet in sheets if "1 to 15 of 25" in sheet]
    assert [word in "".join(table.split(" ")) for word in (UUID, "background", "mentions")] == [True] * 3
    titles = set(page.texts("h2"))
    assert [sheet for sheet in sheets if sheet.strip().splitlines()[-1].strip() in titles] == []

    opened = " ".join(page.open(report, "#author=bot&open=reproduce").printed())
    for text in ("We studied", "This account is"):
        assert (text in " ".join(sheets), text in opened) == (False, True)


@pytest.mark.parametrize("width", [1280, 360])
def test_nothing_is_cut_off(browser, report, width):
    browser.open(report, f"#author={UUID}", width)
    boxes = "dialog, .scroll" if width > 1000 else "dialog"
    assert browser.js(f"[...document.querySelectorAll('{boxes}')].every(box => box.scrollWidth <= box.clientWidth)")
    assert not browser.is_wider_than_the_screen()
    assert browser.js("performance.getEntriesByType('resource').filter(one => !one.name.startsWith('data:'))") == []


@pytest.mark.parametrize("name", BROWSERS)
def test_the_page_follows_a_dark_system_and_can_be_read_without_scripts(forum, name, tmp_path):
    with started(name, tmp_path, is_dark=True, scripts=False) as page:
        page.open(forum / "reports/report.html")
        assert "(26, 26, 26" in page.one("body").value_of_css_property("background-color")
        assert page.one("#table-authors td").text == "bot"
        assert [page.one(part).is_displayed() for part in ("input", "#table-cohort")] == [False, False]
        page.one("#estimates > summary").click()
        assert page.one("#table-cohort").is_displayed()
        assert (forum / "reports" / page.one(".download").get_dom_attribute("href")).exists()
