"""The public logs as per-user arrays, binned with pandas alone. Tests use it as an independent check too.

Under COMPMECH_DATA, beside the sources that docs/references.md names:

    logs/congress, logs/irc, logs/collegemsg, logs/rhelp, logs/reddit_bots
    logs/threads        rdevel, college, applying and ubuntu
    logs/communities    colleges and rlists
    formats             test data of tweet_parser, Twitter4J, twitter-to-sqlite, twarc-csv, rtoot and Jetstream
    sequences           symbol files of ddarmon/transCSSR
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(os.environ.get("COMPMECH_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
CALENDARS = {
    "congress": ("America/New_York", "2021-06-21", "2022-04-24"),
    "irc": ("Europe/Berlin", "2015-01-05", "2015-11-08"),
    "collegemsg": ("America/Los_Angeles", "2004-04-19", "2004-10-24"),
}


def events(name):
    """The posts and the mentions, each as rows of a user and a time."""
    folder = DATA / "logs" / name
    if name == "congress":
        return [pd.read_csv(folder / f"{log}.csv.gz", dtype=str).to_numpy() for log in ("tweets", "mentions")]
    if name in ("irc", "rhelp"):
        rows = pd.read_csv(next(folder.glob("m*.csv.gz")), dtype=str).to_numpy()
    else:
        table = pd.read_csv(folder / "CollegeMsg.txt", sep=" ", header=None, dtype=str)
        rows = np.column_stack([table[0], pd.to_datetime(table[2].astype(int), unit="s").astype(str), table[1]])
    return rows[:, :2], rows[pd.notna(rows[:, 2]) & (rows[:, 2] != rows[:, 0])][:, [2, 1]]


def user_arrays(name, min_active_bins=100):
    """{user: (active, mentioned)}, each [day, bin] from a Monday, for users with that many active training bins."""
    zone, start, end = CALENDARS[name]
    n_days = len(pd.date_range(start, end))
    rasters = []
    for log in events(name):
        local = pd.to_datetime(log[:, 1], utc=True).tz_convert(zone).tz_localize(None)
        day, slot = (local.normalize() - pd.Timestamp(start)).days, (local.hour - 9) * 6 + local.minute // 10
        kept = (day >= 0) & (day < n_days) & (slot >= 0) & (slot < 78)
        rasters.append(pd.Series((day * 78 + slot)[kept]).groupby(log[kept, 0]).unique())
    users = {}
    for user, bins in rasters[0].items():
        arrays = np.zeros((2, n_days * 78), np.uint8)
        arrays[0, bins], arrays[1, rasters[1].get(user, [])] = 1, 1
        if arrays[0, : n_days * 28 // 44 * 78].sum() >= min_active_bins:
            users[user] = tuple(arrays.reshape(2, n_days, 78))
    return users


def user_seconds(name):
    """{author: (posts, mentions)}, each in ascending seconds since 1970."""
    posts, mentions = (
        pd.Series(pd.to_datetime(log[:, 1], utc=True).astype("int64") // 10**9).groupby(log[:, 0]).apply(np.sort)
        for log in events(name)
    )
    return {user: (own, mentions.get(user, own[:0])) for user, own in posts.items()}


def user_minutes(name):
    """The same in distinct minutes."""
    return {user: tuple(np.unique(times // 60) for times in both) for user, both in user_seconds(name).items()}
