"""The manual's commands and Python blocks run as written, and its reference pages are those of the code."""

import doctest
import gzip
import inspect
import io
import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

import docstring_parser
import pandas as pd
import pytest

import compmech
from benchmarks.public_logs import DATA
from docs import reference
from tests.processes import QUICK_JVM
from tests.support import ROOT, posts_csv, run

PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in (ROOT / "docs").glob("*.md"))]
NOTEBOOK = "docs/example.ipynb"
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
# Why a block is not run, by its language and the words with which it starts.
NOT_RUN = {
    ("sh", "make "): "it installs packages; test_install.py covers installing, and `make test-slow` builds `dist`",
    ("sh", "conf/submit.sh "): "it needs a cluster; test_cluster.py submits to a standalone one",
    ("sh", "pip install "): "it installs packages; test_install.py and test_connect_client.py do the same",
    ("python", "tables = compmech.study(spark"): "it needs a platform's session; test_connect_client.py does the same",
    ("r", ""): "it needs R",
}
# By page: the names under which it reads public logs, and where those are. Such a page quotes its output.
PUBLIC_LOGS = {
    "README.md": {"my-logs/college.csv.gz": "logs/threads/college.csv.gz"},
    "docs/walkthrough.md": {
        "CollegeMsg.txt.gz": "logs/collegemsg/CollegeMsg.txt",
        "colleges.csv.gz": "logs/communities/colleges.csv.gz",
    },
}


class Block(NamedTuple):
    language: str
    code: str

    @property
    def reason_not_run(self):
        reasons = (
            why for (kind, start), why in NOT_RUN.items() if kind == self.language and self.code.startswith(start)
        )
        return next(reasons, None)

    def as_python(self):
        assert self.language in ("sh", "python", "pycon"), f"run this block, or say why not:\n{self.code}"
        assert not re.search(r"://|\b(curl|wget|pip|git clone)\b", self.code), f"it may use the network:\n{self.code}"
        if self.language == "sh":
            return f"__import__('subprocess').run(['sh', '-e', '-c', {self.code!r}], check=True)"
        return doctest.script_from_examples(self.code) if self.language == "pycon" else self.code


def blocks_of(page):
    text = (ROOT / page).read_text()
    if page == NOTEBOOK:
        cells = json.loads(text)["cells"]
        return [Block("python", "".join(cell["source"])) for cell in cells if cell["cell_type"] == "code"]
    return [Block(kind, textwrap.dedent(code)) for kind, code in FENCE.findall(text) if kind != "text"]


BLOCKS = {page: blocks_of(page) for page in (*PAGES, NOTEBOOK)}
RUNNABLE = {page: [block for block in blocks if not block.reason_not_run] for page, blocks in BLOCKS.items()}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A folder of small simulated logs, under the names that the pages use."""
    folder = tmp_path_factory.mktemp("inputs")
    posts = pd.read_csv(io.StringIO(posts_csv(["AUTHOR", "second", "third"], range(28))))
    posts["mentions"] = posts["user_id"].sample(frac=1, random_state=0).to_numpy()
    (folder / "logs").mkdir()
    posts.to_csv(folder / "logs/posts.csv", index=False)
    for name in ("conf", "jobs"):
        shutil.copytree(ROOT / name, folder / name)
    return folder


@pytest.fixture(scope="module")
def results(inputs, tmp_path_factory):
    """A finished study, for the pages that read one without making it."""
    output = tmp_path_factory.mktemp("results")
    run("--tweets", inputs / "logs", "--output", output)
    return output


def lay_out(page, folder, request):
    """Put in the folder what the page expects its reader to have."""
    shutil.copytree(request.getfixturevalue("inputs"), folder, dirs_exist_ok=True)
    code = "".join(block.code for block in RUNNABLE[page])
    if "results" in code and not re.search(r'output[ ="]+results', code):
        shutil.copytree(request.getfixturevalue("results"), folder / "results")
    for name, source in PUBLIC_LOGS.get(page, {}).items():
        content = (DATA / source).read_bytes()
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content if source.endswith(".gz") else gzip.compress(content))


def execute(code, folder, source=ROOT):
    """Returns what it printed."""
    (folder / "page.py").write_text(code)
    ours = {"PYTHONPATH": str(source), "PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    path = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    environment = os.environ | ours | path | QUICK_JVM
    answer = subprocess.run([sys.executable, "page.py"], cwd=folder, env=environment, capture_output=True, text=True)
    assert answer.returncode == 0, answer.stdout[-2000:] + answer.stderr[-3000:]
    return answer.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.public_data] if page in PUBLIC_LOGS else [])
        for page, blocks in RUNNABLE.items()
        if blocks
    ],
)
def test_a_pages_blocks_run_in_order(page, tmp_path, request):
    lay_out(page, tmp_path, request)
    printed = execute("\n".join(block.as_python() for block in RUNNABLE[page]), tmp_path)
    if page in PUBLIC_LOGS:
        quotes = re.findall(r"(?:^> .*\n)+", (ROOT / page).read_text(), re.MULTILINE)
        assert {" ".join(quote.replace("> ", "").split()) in " ".join(printed.split()) for quote in quotes} == {True}


@pytest.mark.slow
@pytest.mark.parametrize(("language", "start"), NOT_RUN)
def test_blocks_that_cannot_run_here_are_reported(language, start):
    reason = NOT_RUN[language, start]
    pages = [page for page, blocks in BLOCKS.items() for block in blocks if block.reason_not_run == reason]
    assert pages, "no block needs this exception"
    pytest.skip(f"{len(pages)} `{language}` block(s) in {', '.join(sorted(set(pages)))}: {reason}")


USES_THE_PATCHES = """
import compmech, pandas as pd
from compmech.cli import main

open("chat.json", "w").write('{"id": "a", "user_id": "u1", "create_at": 1704103200, "channel_id": "c", "root_id": ""}')
main(["inspect", "chat.json"])
posts = pd.DataFrame({"user_id": ["ann", "bob", "ann"], "post_id": [1, 2, 3], "parent_id": ["", "1", "2"]})
posts["timestamp"] = ["2024-01-01T00:00Z", "2024-01-02T00:00Z", "2024-01-21T00:00Z"]
result = compmech.run(posts, engine="sail", settings={"models.fit": ["constant"]})
assert result.table("silences")["hours"][0] == 480
assert result.table("busiest").to_numpy().tolist() == [["1", 3]]
cohort = compmech.run("logs", engine="sail", settings={"models.fit": ["timing"]}).table("cohort")
assert cohort.set_index("measure").loc["mentioned", "estimate"] == 1
"""


@pytest.mark.slow
def test_the_patches_add_a_platform_a_measure_and_a_question(inputs, tmp_path):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "compmech", tmp_path / "source/compmech")
    for patch in (ROOT / "docs/examples").glob("*.patch"):
        subprocess.run(["git", "apply", "--unidiff-zero", patch], cwd=tmp_path / "source", check=True)
    assert "mattermost" in execute(USES_THE_PATCHES, tmp_path, tmp_path / "source")


def test_the_script_for_reddits_archive_gives_a_row_for_each_post(tmp_path):
    reply = {"author": "bob", "created": 1633046460, "replies": {}}
    (folder := tmp_path / "reddit-college/dat/College").mkdir(parents=True)
    (folder / "a.json").write_text(
        json.dumps({"sid": "a", "author": "ann", "created": 1633046400, "comments": {"b": reply}})
    )
    execute((ROOT / "docs/examples/reddit_college.py").read_text(), tmp_path)
    rows = pd.read_csv(tmp_path / "college.csv.gz", keep_default_na=False).to_numpy().tolist()
    assert rows == [["a", "ann", 1633046400, ""], ["b", "bob", 1633046460, "a"]]


def test_the_reference_pages_are_current():
    assert [path.name for path, text in reference.pages().items() if path.read_text() != text] == [], "run `make docs`"


def test_every_public_function_describes_its_parameters():
    holders = (compmech, compmech.standard, compmech.Machine, compmech.Result)
    members = [
        getattr(holder, name)
        for holder in holders
        for name in getattr(holder, "__all__", dir(holder))
        if name[0] != "_"
    ]
    for function in filter(inspect.isfunction, members):
        described = [one.arg_name.lstrip("*") for one in docstring_parser.parse(inspect.getdoc(function)).params]
        assert described == [name for name in inspect.signature(function).parameters if name != "self"], function


@pytest.mark.parametrize("page", PAGES)
def test_the_files_that_a_page_names_exist(page):
    named = re.findall(r"`((?:compmech|tests|conf|benchmarks|jobs)/[^`]*)`", (ROOT / page).read_text())
    assert [name for name in named if not any(ROOT.glob(name))] == []
