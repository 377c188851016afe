"""The names in an output folder, and the checks on a manifest that every reader makes."""

import json
import re
import secrets
from datetime import UTC, datetime
from typing import Any

from compmech.errors import InputError

FORMAT_VERSION = 1
Manifest = dict[str, Any]
RUN_ID = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}")


def new_run_id() -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"


def parse_latest(text: str, folder: str) -> str:
    if not RUN_ID.fullmatch(text.strip()):
        raise InputError(
            f"{folder}/LATEST does not hold a run's id. Use another output folder, or write there the name of the "
            "newest folder under runs/ that has a manifest.json."
        )
    return text.strip()


def parse_manifest(text: str, where: str) -> Manifest:
    try:
        manifest = json.loads(text)
        version = int(manifest["format_version"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{where} is damaged. Restore it, or point LATEST at an earlier run.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{where} has format version {version}, and this compmech knows up to {FORMAT_VERSION}. "
            "Nothing was changed. Upgrade compmech, or use another output folder."
        )
    return manifest
