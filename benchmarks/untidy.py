"""Figures on untidy logs: real forums that are flattened, sampled or dealt into groups, and random posters."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.cascades import DAY, START, utc_window
from benchmarks.flat_logs import flat_log, plain_log, run_model, summed_up
from benchmarks.measure import compmech
from benchmarks.threads import counted_shares, thread_log
from compmech import read_table
from compmech.behavior.timing.groups import differences, measure_group
from compmech.storage.results import StoredRun

FORUMS = ("colleges", "rlists", "rdevel", "applying")
N_GROUPS = 8
DEALS = {  # each author's group, from each one's first thread; those beyond N_GROUPS are left out
    "of 12": lambda random, threads: random.permutation(len(threads)) // 12,
    "of 60": lambda random, threads: random.permutation(len(threads)) // 60,
    "of an eighth": lambda random, threads: random.integers(N_GROUPS, size=len(threads)),
    "by thread": lambda random, threads: random.integers(N_GROUPS, size=len(threads))[threads],
}
SETTINGS = ("models.fit=timing", "calendar.time_zone=UTC", "calendar.outages=[]")


def flattened(log, by):
    """As a platform with flat threads would export it: with only a `parent_id` or only a `thread_id`."""
    others = [name for name in ("post_id", "user_id", "timestamp", "community", "mentions") if name in log]
    threads = log["thread_id"].where((log["thread_id"] != log["post_id"]) | (by == "thread_id"))
    return log[others].assign(**{by: threads})


def counted(log):
    answered = log["parent"][log["delay"].notna()].nunique()
    return {
        "share": counted_shares(log).mean(),
        "answer_share": log["delay"].notna().mean(),
        "answer_rate": answered / log["addressees"].map(len).sum(),
        "delay": log["delay"].median(),
    }


def found_in(rows):
    """By the whole job: the measures of answers, the authors' shares and the manifest's counts."""
    with tempfile.TemporaryDirectory() as name:
        rows.to_csv(path := Path(name) / "log.csv", index=False)
        output, settings = Path(name) / "out", (f"--set={one}" for one in SETTINGS)
        compmech("run", "--tweets", path, "--engine=sail", *settings, "--output", output)
        cohort, shares = (read_table(output, table).query("driver == 'social'") for table in ("cohort", "attribution"))
        return cohort.set_index("measure"), shares.set_index("user_id"), StoredRun(output).manifest["counts"]


def _flat_threads():
    for name in (*FORUMS, "ubuntu"):
        log = thread_log(name)
        truth = counted_shares(log)[log.groupby("user_id").size() >= 20]
        for by in ("parent_id", "thread_id"):
            cohort, shares, _ = found_in(flattened(log, by))
            busy = shares.loc[truth.index]
            print(
                f"{name} by {by}: {cohort['basis'].iloc[0]}, r = {np.corrcoef(truth, busy['share'])[0, 1]:.2f}, "
                f"covered {truth.between(busy['low'] - 1e-9, busy['high'] + 1e-9).mean():.0%}",
                *(
                    "{} {:.3f}, found {} ({} to {})".format(key, true, *cohort.loc[key, ["estimate", "low", "high"]])
                    for key, true in counted(log).items()
                ),
                sep="\n  ",
                flush=True,
            )


def _samples():
    for name in FORUMS[:2]:
        log = thread_log(name)[["post_id", "user_id", "timestamp", "parent_id", "thread_id"]]
        some_threads = log["thread_id"].drop_duplicates().sample(frac=0.5, random_state=0)
        parts = {f"{part:.0%} of the posts": log.sample(frac=part, random_state=0) for part in (1, 0.95, 0.9, 0.5)}
        for label, rows in (parts | {"half of the threads": log[log["thread_id"].isin(some_threads)]}).items():
            cohort, _, counts = found_in(rows.sort_index())
            missing, share = counts["unlinked"] / rows["parent_id"].count(), cohort.loc["share", "estimate":"high"]
            print(f"{name}, {label}: {missing:.1%} of parents missing, share {share.tolist()}", flush=True)


def false_contrasts(authors, log, deal, n_deals):
    """By measure: the share of the contrasts with an interval that exclude 0, and the share that have one. Also the
    share of the deals with any finding."""
    random, rows = np.random.default_rng(0), []
    threads = pd.factorize(log.groupby("user_id")["thread_id"].first())[0]
    for number in range(n_deals):
        places = DEALS[deal](random, threads)
        names = {place: f"{number}.{place}" for place in range(N_GROUPS)}
        groups = {name: measure_group(name, authors.rows(places == place), 0) for place, name in names.items()}
        rows += [(number, *one.measure, *one.bounds, one.q_value) for one in differences(groups, 0.95)]
    found = pd.DataFrame(rows, columns=["deal", "driver", "measure", "estimate", "low", "high", "q_value"])
    excludes = ((found["low"] > 0) | (found["high"] < 0)).astype(float).where(found["low"].notna())
    by_measure = excludes[found["driver"] == "social"].groupby(found["measure"])
    rates = pd.DataFrame({"false": by_measure.mean(), "given": by_measure.count() / by_measure.size()})
    return rates, (found["q_value"] <= 0.05).groupby(found["deal"]).any().mean()


def _groups():
    logs = {name: thread_log(name) for name in FORUMS}
    fitted = {name: run_model(flat_log(log, "links")) for name, log in logs.items()}
    for deal in DEALS:
        rates, any_finding = zip(*(false_contrasts(fitted[name], logs[name], deal, 40) for name in FORUMS), strict=True)
        table = pd.concat(rates).groupby("measure").agg(["mean", "max"]).round(3)
        print(f"Groups {deal}, over the forums; any finding in {np.mean(any_finding):.0%}:\n{table}", flush=True)


def random_posters(n_authors, posts, rhythm, days=42):
    """Their mean share of bursts, and its prevalence. `rhythm` is the amplitude of the day's cosine."""
    random, users = np.random.default_rng(1), []
    for _ in range(n_authors):
        minutes = random.uniform(0, days * DAY, random.poisson(posts * (1 + rhythm)))
        is_kept = random.uniform(0, 1 + rhythm, len(minutes)) < 1 + rhythm * np.cos(2 * np.pi * minutes / DAY)
        users.append((np.sort(60 * (START + minutes[is_kept])), minutes[:0]))
    measures = summed_up(run_model(plain_log(users), utc_window(days))).measures
    return measures["self", "share"][0], measures["self", "prevalence"][0]


@threadpool_limits.wrap(1)
def main():
    for posts in (250, 1000):
        for rhythm in (0, 0.9):
            found = random_posters(200, posts, rhythm)
            print("{} random posts, rhythm {}: bursts {:.1%}, for {:.1%} of authors".format(posts, rhythm, *found))
    _groups()
    _flat_threads()
    _samples()
