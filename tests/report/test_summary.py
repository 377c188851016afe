import re

import pytest

from compmech import read_table
from compmech.report.summary import summarize
from tests.support import ROOT, manifest, run

STORED_NAMES = "self_social|two_state|_renewal|higher_order|quiescent|seasonal"


def test_the_summary_fits_a_screen_and_says_where_to_look_next(studied):
    lines = summarize(manifest(studied), "my results/runs/7").splitlines()
    assert sum(1 + len(line) // 120 for line in lines) <= 25  # in a terminal of that width
    assert lines[0].startswith("Findings")
    assert "Next        compmech report 'my results'" in lines
    assert not re.search(f"ETV|momentum|{STORED_NAMES}", "\n".join(lines))


def test_no_warning_is_lost_and_none_can_garble_the_terminal(studied):
    warnings = [f"file {i} is odd" for i in range(40)]
    summary = summarize(manifest(studied) | {"warnings": [*warnings, "a\x1b[2J\nFindings\u202e"]}, "out")
    assert {f"Warning     {text}" for text in [*warnings, r"a\x1b[2J\x0aFindings\u202e"]} <= {*summary.splitlines()}


def test_details_are_printed_on_request_even_with_nothing_new(cohort, studied):
    summary = run(*cohort.options, "--output", studied, "--details")
    assert summary.startswith("Nothing new")
    scores, machines = (read_table(studied, table).query("model == 'self'") for table in ("scores", "machines"))
    assert re.search(rf"own past +{len(scores)} +{scores['log_loss'].mean():.4f} ", summary)
    share = (machines["architecture"] == "two_state").mean()
    assert re.search(rf"two-state: only the last bin matters +{share:.1%} ", summary.split("The paper's machines")[1])
    assert not re.search(STORED_NAMES, summary)


@pytest.mark.parametrize("version", [1, 2])
def test_the_run_of_an_earlier_release_has_a_summary(version):
    summary = summarize(manifest(ROOT / f"tests/pipeline/format_{version}/output"), "out", details=True)
    assert re.search("^Drivers .*^Records .*^The paper's machines", summary, re.DOTALL | re.MULTILINE)
