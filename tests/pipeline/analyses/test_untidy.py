"""The whole job on a real forum that is flattened or sampled, and on a log whose ids change part-way."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import untidy
from benchmarks.conversations import conversation
from benchmarks.threads import counted_shares, thread_log
from compmech import read_table
from tests.support import assert_same_tables, command, manifest, run, try_run

OPTIONS = [f"--set={one}" for one in untidy.SETTINGS]


def studied(rows, folder, *options):
    rows.to_csv(folder / "log.csv", index=False)
    summary = " ".join(run("--tweets", folder / "log.csv", "--output", folder / "out", *OPTIONS, *options).split())
    return summary, read_table(folder / "out", "cohort").query("driver == 'social'").set_index("measure")


@pytest.mark.public_data
def test_flat_threads_give_intervals_that_hold_the_count(tmp_path):
    log = thread_log("rlists")
    summary, cohort = studied(untidy.flattened(log, "parent_id"), tmp_path)
    counted = pd.Series(untidy.counted(log))
    assert counted.between(cohort["low"][counted.index], cohort["high"][counted.index]).all()
    assert cohort["estimate"]["share"] == pytest.approx(counted["share"], abs=0.015)
    assert (set(cohort["basis"]), "an estimate from the order of each thread" in summary) == ({"threads"}, True)
    busy = counted_shares(log)[log.groupby("user_id").size() >= 20]
    shares = read_table(tmp_path / "out", "attribution").query("driver == 'social'").set_index("user_id")["share"]
    assert np.corrcoef(busy, shares[busy.index])[0, 1] > 0.9
    assert command("report", tmp_path / "out").status == 0


@pytest.mark.public_data
def test_a_sample_gets_no_share_of_answers_unless_it_is_asked_for(tmp_path):
    half = thread_log("rdevel")[["post_id", "user_id", "timestamp", "parent_id"]].sample(frac=0.5, random_state=0)
    summary, cohort = studied(half, tmp_path)
    assert (cohort["estimate"].isna().all(), set(cohort["withheld"])) == (True, {"The log seems to be a sample"})
    assert summary.startswith("Findings Answers cannot be measured, because the log seems to be a sample: 5")
    assert "Warning The log seems to be a sample" in summary
    run("--tweets", tmp_path / "log.csv", "--output", tmp_path / "out", *OPTIONS, "--set=input.max_missing_parents=1")
    assert manifest(tmp_path / "out")["counts"]["files_parsed"] == 0
    assert read_table(tmp_path / "out", "cohort")["estimate"].notna().all()


def test_aliases_undo_a_change_of_ids_without_parsing_again(tmp_path):
    log = conversation(30, days=28)
    log = log.assign(mentions=log["addressees"].str[0])[["user_id", "timestamp", "mentions"]]
    users = pd.DataFrame({"user_id": sorted(set(log["user_id"])), "team": ["x", "y"] * 15})
    grouped = ["--users", tmp_path / "users.csv", "--set=columns.group=team"]
    users.to_csv(grouped[1], index=False)
    (whole := tmp_path / "whole").mkdir()
    studied(log, whole, *grouped)

    users.assign(user_id="new_" + users["user_id"]).to_csv(grouped[1], index=False)
    log.loc[len(log) // 2 :, ["user_id", "mentions"]] = "new_" + log[["user_id", "mentions"]]
    studied(log, tmp_path, *grouped)
    options = ["--tweets", tmp_path / "log.csv", "--output", tmp_path / "out", *OPTIONS, *grouped]
    options += ["--aliases", aliases := tmp_path / "aliases.csv"]
    users.assign(alias="new_" + users["user_id"]).to_csv(aliases, index=False)
    run(*options)
    assert manifest(tmp_path / "out")["counts"]["files_parsed"] == 0
    assert_same_tables(tmp_path / "out", whole / "out")
    assert run(*options).startswith("Nothing new")

    aliases.write_text("name,user_id\na,b\n")
    assert "needs the columns alias and user_id" in try_run(*options).err
