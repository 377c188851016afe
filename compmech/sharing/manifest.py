"""The manifest of a shared copy. Numbers are copied; text, lists and mappings only where they are declared here."""

from collections.abc import Collection, Mapping
from typing import Any, cast

from compmech.config import Config
from compmech.storage.manifest import Manifest

SETTINGS = {
    "input": {"format", "time_zone", "date_order", "epoch", "encoding", "delimiter", "overwritten"},
    "calendar": {"time_zone", "start", "end", "event", "outages", "day_start", "day_end"},
    "models": {"fit"},
    "reconstruction": {"method", "test"},
    "selection": {"criterion"},
    "seasonal": {"solver"},
}
CALENDAR = {"start", "end", "time_zone", "skipped_days", "outages"}
COUNTS = {
    *("users", "time_zone_sources", "models", "architectures", "placebo_architectures", "with_memory", "stable"),
    *("drivers", "placebo_drivers", "inhibiting", "changed"),
    *("machine_like", "contrasts", "sampled"),
    *("cohort", "periods", "communities"),  # the rows of `all`
}
PRIVATE_COUNTS = {"reply_extremes"}  # it names communities
_RECORD_COUNTS = ("records", "used", "ignored", "rejected")


def shared_manifest(manifest: Manifest, tables: list[str]) -> Manifest:
    settings, withheld = _shared_settings(manifest["settings"])
    warnings = []
    if n_warnings := len(manifest["warnings"]):
        warnings.append(
            f"The run had {n_warnings:,} warning(s), which this copy leaves out since they may quote names. Ask its "
            "sender what they said."
        )
    if withheld:
        warnings.append(f"These were set, but this copy leaves their values out: {', '.join(withheld)}.")
    inputs = [
        {"role": entry["role"], "path": f"file {number}", "format": entry["format"]}
        | {name: cast(dict, entry)[name] for name in _RECORD_COUNTS}
        for number, entry in enumerate(manifest["inputs"], 1)
    ]
    copied = _declared(manifest, {"run_id", "started", "finished", "versions", "timings"})
    return cast(
        Manifest,
        copied
        | {"exported": True, "earlier_runs": [], "store": [], "users_files": [], "inputs": inputs}
        | {"settings": settings, "warnings": warnings, "tables": tables}
        | {"calendar": _declared(manifest["calendar"], CALENDAR), "counts": _declared(manifest["counts"], COUNTS)},
    )


def _shared_settings(settings: Mapping[str, dict[str, Any]]) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """The settings to copy, and the names of the others. One at its default names nobody, so it is always copied."""
    shared, withheld = {}, []
    for section, defaults in Config().as_dict().items():
        values = settings.get(section, {})
        unchanged = {key for key, value in values.items() if value == defaults.get(key)}
        shared[section] = _declared(values, {*SETTINGS.get(section, ()), *unchanged})
        withheld += [f"{section}.{key}" for key in values if key not in shared[section]]
    return shared, withheld


def _declared(values: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key in keys or isinstance(value, int | float | None)}
