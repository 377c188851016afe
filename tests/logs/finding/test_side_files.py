import pytest

from compmech.config import configure
from compmech.errors import InputError
from compmech.logs.files import LocalFiles
from compmech.logs.finding.sources import find_sources
from compmech.logs.reading import plan_reading
from tests.logs.support import WHEN, lines, zipped

LOG = f"user_id,timestamp\nann,{WHEN}\n"


@pytest.mark.parametrize("pack", [dict, zipped])
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("users.json", lines({"id": 1, "username": "ann"})),
        ("users.csv", f"username,created_at,description\nann,{WHEN},I dig\nbo,{WHEN},I sow\n"),
        ("about.json", lines({"exported": WHEN, "first": WHEN, "count": 1})),
        ("codes.csv", "code,label\n1,spam\n"),
        ("notes.txt", "Collected on 2021-06-20.\nAsk Ann.\n"),
        ("scrape.log", "2021-06-20 09:00:00 INFO fetched a page\n" * 5),
        ("model.bin", b"\x01\x02\x03\x00" * 9),
        ("beans/attachments/rota.csv", LOG),
    ],
)
def test_a_file_without_posts_is_skipped_and_listed(inspect, pack, name, content):
    facts = inspect(pack({"log.csv": LOG, name: content}))
    assert facts["records"] == 1
    assert [path.endswith(name) for path in facts["skipped_files"]] == [True]


@pytest.mark.parametrize("pack", [dict, zipped])
@pytest.mark.parametrize(
    "content",
    [
        f"wer,wann\nann,{WHEN}\n",
        f"ann,{WHEN},hello\n",
        "author,text\nann,hello\n",
        lines({"wer": "ann", "wann": WHEN}, {"wer": "bo", "wann": WHEN}),
        "Ann, at 9:05\nhello\nall\n\nBo, at 9:06\nhello\nagain\n\nAnn, at 9:07\nbye\nnow\n",
        b"SQLite format 3\x00",
    ],
)
def test_a_log_that_cannot_be_read_stops_the_run(inspect, pack, content):
    with pytest.raises(InputError, match="other"):
        inspect(pack({"log.csv": LOG, "other": content}))


@pytest.mark.parametrize(
    "content", ["a,b\n1,2\n", {"a.txt": "Hello\n", "b.txt": "Bye\n"}, zipped({"a.txt": "Hello\n"})]
)
def test_what_is_named_must_hold_a_log(inspect, content):
    with pytest.raises(InputError):
        inspect(content)


def test_each_path_must_hold_a_log_also_when_a_run_marks_its_sources(saved):
    folder = saved({"log.csv": LOG, "a.txt": "Hello\n"})

    def plan(*paths):
        sources = find_sources(LocalFiles(), "tweets", map(str, paths)).sources
        return plan_reading(LocalFiles(), [one._replace(parsing="1") for one in sources], configure({}))

    assert len(plan(folder).pieces) == 1
    with pytest.raises(InputError, match="holds no log"):
        plan(folder, saved({"a.txt": "Hello\n", "b.txt": "Bye\n"}))
    with pytest.raises(InputError, match=r"a\.txt has no author"):
        plan(folder, folder / "a.txt")
