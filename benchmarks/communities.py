"""The measures of communities on real forums: with their threads dealt at random, and with returns that are planted."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import compmech
from benchmarks.public_logs import DATA
from benchmarks.untidy import SETTINGS
from compmech import read_table

FORUMS, DAY = ("colleges", "rlists"), 86400
TABLES = ("threads", "communities", "community_contrasts")


def forum(name):
    return pd.read_csv(DATA / f"logs/communities/{name}.csv.gz").drop(columns=["length", "question"])


def dealt(log, n_communities, seed):
    threads, _ = pd.factorize(log["thread_id"])
    return log.assign(community=np.random.default_rng(seed).integers(n_communities, size=len(log))[threads].astype(str))


def with_returns(log, threads, share):
    """That share of the newcomers who got a reply, all of whom had not returned, opens another thread a week later."""
    answered = threads[threads["newcomer"] & (threads["first_reply_minutes"] <= 1440) & threads["returned"].notna()]
    chosen = answered[answered["returned"].eq(False)].sample(round(share * len(answered)), random_state=0)
    later = log.set_index("post_id").loc[chosen["thread_id"]].eval(f"timestamp = timestamp + {7 * DAY}")
    return pd.concat([log, later.assign(post_id=later.index + "again", thread_id=later.index + "again")])


def tables_of(log):
    with tempfile.TemporaryDirectory() as name:
        log.to_csv(path := Path(name) / "log.csv", index=False)
        compmech(
            "run", "--tweets", path, "--engine=sail", *(f"--set={one}" for one in SETTINGS), "--output", f"{name}/out"
        )
        return [read_table(f"{name}/out", table) for table in TABLES]


def effect_in(communities):
    return communities.set_index(["community", "measure"]).loc["all", "reply_effect"].dropna().drop("curve").to_dict()


def main(names=FORUMS, n_deals=6):
    for name in names:
        threads, communities, _ = tables_of(log := forum(name))
        print(f"{name}:\n{communities.pivot(index='community', columns='measure', values='estimate').to_string()}")
        print("The effect of a reply:", effect_in(communities))
        print("With 15 points planted:", effect_in(tables_of(with_returns(log, threads, 0.15))[1]), flush=True)
        contrasts = pd.concat(tables_of(dealt(log, 12, seed))[2] for seed in range(n_deals)).dropna(subset="low")
        excludes = ((contrasts["low"] > 0) | (contrasts["high"] < 0)).groupby(contrasts["measure"])
        print(
            f"Dealt into twelve, the contrasts that exclude 0:\n{excludes.agg(['mean', 'size']).round(3)}", flush=True
        )
