"""The manual's commands and Python blocks run as written, and its links lead somewhere."""

import gzip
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

import pandas as pd
import pytest

from benchmarks.public_logs import DATA
from tests.processes import QUICK_JVM
from tests.support import ROOT, posts_csv, run

PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in (ROOT / "docs").glob("*.md"))]
NOTEBOOK = "docs/example.ipynb"
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
LISTINGS = ("", "text", "toml", "json", "csv", "diff")  # the languages of blocks that are no code
# Why a block is not run, by its language and the words with which it starts.
NOT_RUN = {
    ("sh", "make "): "it installs packages; test_install.py covers installing, and `make test-slow` builds `dist`",
    ("sh", "conf/submit.sh "): "it needs a cluster; test_cluster.py submits to a standalone one",
    ("sh", "pip install "): "it installs packages; test_install.py and test_connect_client.py do the same",
    ("python", "tables = compmech.study(spark"): "it needs a platform's session; test_connect_client.py does the same",
    ("cron", ""): "it needs cron",
    ("python", "from airflow"): "it needs Airflow",
    ("r", ""): "it needs R",
}
# By page: the names under which it reads public logs, and where those are. Such a page quotes its output.
PUBLIC_LOGS = {
    "README.md": {"college.csv.gz": "logs/threads/college.csv.gz"},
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
        assert self.language in ("sh", "python"), f"run this block, or say why not:\n{self.code}"
        assert not re.search(r"://|\b(curl|wget|pip|git clone)\b", self.code), f"it may use the network:\n{self.code}"
        if self.language == "sh":
            return f"__import__('subprocess').run(['sh', '-e', '-c', {self.code!r}], check=True)"
        if self.code.startswith(">>>"):
            examples = f"doctest.DocTestParser().get_doctest({self.code!r}, globals(), 'block', None, 0)"
            return f"import doctest\nassert not doctest.DocTestRunner().run({examples}).failed"
        return self.code


def blocks_of(page):
    text = (ROOT / page).read_text()
    if page == NOTEBOOK:
        cells = json.loads(text)["cells"]
        return [Block("python", "".join(cell["source"])) for cell in cells if cell["cell_type"] == "code"]
    return [Block(kind, textwrap.dedent(code)) for kind, code in FENCE.findall(text) if kind not in LISTINGS]


BLOCKS = {page: blocks_of(page) for page in (*PAGES, NOTEBOOK)}
RUNNABLE = {page: [block for block in blocks if not block.reason_not_run] for page, blocks in BLOCKS.items()}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A folder of small simulated logs, under the names that the pages use."""
    folder = tmp_path_factory.mktemp("inputs")
    posts = pd.read_csv(io.StringIO(posts_csv(["AUTHOR", "second", "third"], range(28))))
    posts["mentions"] = posts["user_id"].sample(frac=1, random_state=0).to_numpy()
    reply = {"author": "second", "created": 1633046460, "replies": {}}
    thread = {"sid": "a", "author": "AUTHOR", "created": 1633046400, "comments": {"b": reply}}
    files = dict.fromkeys(("posts.csv", "logs/posts.csv", "my-logs/posts.csv"), posts.to_csv(index=False))
    for name, content in (files | {"reddit-college/dat/College/a.json": json.dumps(thread)}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    shutil.copytree(ROOT / "conf", folder / "conf")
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
        (folder / name).write_bytes(content if source.endswith(".gz") else gzip.compress(content))


def patched_source(page, folder):
    """Where the package is, with the page's patches applied to a copy if it has any."""
    patches = [code for kind, code in FENCE.findall((ROOT / page).read_text()) if kind == "diff"]
    if not patches:
        return ROOT
    shutil.copytree(ROOT / "compmech", folder / "compmech")
    for patch in patches:
        subprocess.run(["git", "apply", "--unidiff-zero"], input=patch, text=True, cwd=folder, check=True)
    return folder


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
    program = tmp_path / "page.py"
    program.write_text("\n".join(block.as_python() for block in RUNNABLE[page]))
    ours = {
        "PYTHONPATH": str(patched_source(page, tmp_path / "source")),
        "PYSPARK_PYTHON": sys.executable,
        "SPARK_LOCAL_IP": "127.0.0.1",
    }
    path = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    environment = os.environ | ours | path | QUICK_JVM
    answer = subprocess.run([sys.executable, program], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert answer.returncode == 0, answer.stdout[-2000:] + answer.stderr[-3000:]
    if page in PUBLIC_LOGS:
        quoted = " ".join(re.findall(r"^> (.*)", (ROOT / page).read_text(), re.MULTILINE))
        assert quoted and quoted in " ".join(answer.stdout.split())


@pytest.mark.slow
@pytest.mark.parametrize(("language", "start"), NOT_RUN)
def test_blocks_that_cannot_run_here_are_reported(language, start):
    reason = NOT_RUN[language, start]
    pages = [page for page, blocks in BLOCKS.items() for block in blocks if block.reason_not_run == reason]
    assert pages, "no block needs this exception"
    pytest.skip(f"{len(pages)} `{language}` block(s) in {', '.join(sorted(set(pages)))}: {reason}")


def prose_of(path):
    return FENCE.sub("", path.read_text())


def anchors_of(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_every_relative_link_leads_to_a_file_and_a_heading(page):
    path, broken = ROOT / page, []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose_of(path)):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert broken == []
