"""What it takes to repeat a study and to cite it: commands, settings, checksums and a paragraph on methods."""

import json
import re
from typing import Any

import pandas as pd

from compmech.config import Config
from compmech.paths import displayed, name_of
from compmech.report import formats, words
from compmech.report.formats import count
from compmech.report.view.findings import findings_of
from compmech.report.view.study import confidence_of, days_of, is_given_table, n_authors, n_posts
from compmech.storage.manifest import Manifest
from compmech.storage.results import StoredRun
from compmech.system import quoted

_MOST_NAMED = 1000  # paths of one flag
_NEEDS_NO_QUOTES = re.compile(r"[A-Za-z][\w/-]*|\d{4}-\d\d-\d\d")  # --set takes such a text as it is
_CRITERIA = {"etv": "the empirical total variation distance", "log_loss": "the log loss"}
_TESTS = {"g": "G-test", "chi2": "χ² test", "ks": "Kolmogorov–Smirnov test"}


def changed_settings(config: Config) -> dict[str, str]:
    """Those that differ from the defaults, as --set takes them."""
    defaults = Config().as_dict()
    return {
        f"{section}.{key}": _as_typed(value)
        for section, values in config.as_dict().items()
        for key, value in values.items()
        if value != defaults[section][key]
    }


def _as_typed(value: Any) -> str:
    is_bare = isinstance(value, str) and _NEEDS_NO_QUOTES.fullmatch(value)
    return value if is_bare else json.dumps(value, ensure_ascii=False)


def run_command(results: StoredRun) -> str:
    manifest, flags = results.manifest, []
    files = [*manifest["inputs"], *manifest["users_files"]]
    for role in ("tweets", "mentions", "users", "aliases"):
        paths = manifest.get("named", {}).get(role) or [file["path"] for file in files if file["role"] == role]
        if paths and (manifest.get("exported") or len(paths) > _MOST_NAMED or any(map(is_given_table, paths))):
            paths = [f"YOUR_{role.upper()}"]
        if paths:
            flags.append(" ".join([f"--{role}", *(quoted(displayed(path)) for path in paths)]))
    flags += [f"--set {quoted(f'{name}={value}')}" for name, value in changed_settings(results.config).items()]
    return " ".join(
        ["compmech run", *flags, *["--engine sail"] * ("pysail" in manifest["versions"]), "--output reproduced"]
    )


def show_command(results: StoredRun, user_id: str = "AUTHOR") -> str:
    """A copy is opened wherever its reader has put it."""
    folder = "FOLDER" if results.manifest.get("exported") else results.location
    author = user_id if len(user_id) <= formats.LONGEST_TEXT else "AUTHOR"
    return f"compmech show {quoted(folder)} {'-- ' * author.startswith('-')}{quoted(author)}"


def input_files(manifest: Manifest) -> pd.DataFrame:
    columns = ["role", "path", "format", "records", "rejected", "size", "sha256"]
    files = pd.DataFrame([*manifest["inputs"], *manifest["users_files"]]).reindex(columns=columns)
    files["path"] = files["path"].map(name_of)
    return files.astype(dict.fromkeys(columns[3:6], "Int64")).rename(columns={"path": "file", "size": "bytes"})


def methods_in_words(results: StoredRun) -> str:
    manifest = results.manifest
    skipped = len(manifest["calendar"]["skipped_days"])
    sentences = [
        f"We studied {count(n_posts(results), 'post')} by {count(n_authors(manifest), 'author')}, from "
        f"{days_of(manifest)}, with compmech {manifest['versions']['compmech']}.",
        f"Outages and unfinished days were left out; they touch {count(skipped, 'day')}." if skipped else "",
        _exclusion_in_words(results.config),
        *_timing_in_words(manifest),
        *_paper_in_words(manifest, results.config),
    ]
    return " ".join(filter(None, sentences))


def _exclusion_in_words(config: Config) -> str:
    listed = [count(len(config.exclude.users), "listed account")] * bool(config.exclude.users)
    excluded = listed + ["the accounts with machine-like timing"] * config.exclude.machine_like
    return f"We left out {words.listed(excluded)}." if excluded else ""


def _timing_in_words(manifest: Manifest) -> list[str]:
    if not (findings := findings_of(manifest)):
        return []
    model = (
        "Each post was attributed to a mention of its author (an answer), to their own earlier posts (a burst) or to "
        "the background, by a self- and mutually exciting point process (Hawkes, 1971) that pools over authors."
    )
    return [model, *findings[:-1], f"Brackets hold {confidence_of(manifest)} intervals."]


def _paper_in_words(manifest: Manifest, config: Config) -> list[str]:
    counts, calendar, days = manifest["counts"], config.calendar, manifest["calendar"]
    if not counts["users"]["fitted"]:
        return []
    sentences = [
        f"Following Darmon, Rand and Girvan (2019), the posts of the {count(counts['users']['fitted'], 'author')} who "
        f"were active enough were put in bins of {calendar.bin_minutes} minutes, from {calendar.day_start} to "
        f"{calendar.day_end} local time. Models were fitted to {count(days['train_days'], 'day')}, and tested on the "
        f"{days['test_days']} that follow."
    ]
    if counts["architectures"]:
        test, selection = config.reconstruction, config.selection
        sentences.append(
            f"Machines were reconstructed by CSSR{' and a wider search' * (test.method == 'auto')} "
            f"({_TESTS[test.test]}, α = {test.alpha:g}), with histories of up to {count(selection.max_history, 'bin')} "
            f"chosen by {selection.folds}-fold cross-validation of {_CRITERIA[selection.criterion]}."
        )
    return sentences
