"""Keyed pseudonyms, and the key's file. Without a key, anyone could hash a list of names and look for them."""

import hmac
import os
import secrets
from pathlib import Path

import pyarrow as pa

from compmech.errors import InputError
from compmech.logs.arrow_helpers import by_value

_LEAST_KEY_BYTES, _DIGITS = 16, 20


def pseudonym(key: bytes, kind: str, name: str) -> str:
    """`kind` keeps an author apart from a post or a group of the same name.

    >>> pseudonym(b"a key of some length", "user", "ada")
    'user-050a28fd14d8b5d6aa57'
    """
    return f"{kind}-{hmac.digest(key, f'{kind}:{name}'.encode(), 'sha256').hex()[:_DIGITS]}"


def pseudonyms(key: bytes, kind: str, names: pa.Array) -> pa.Array:
    return by_value(names, lambda name: pseudonym(key, kind, name))


def make_key(path: Path) -> None:
    try:
        with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(secrets.token_hex(32) + "\n")
    except OSError as error:
        raise InputError(f"Cannot make the key {path}: {error.strerror}. Name another --key-file.") from None


def read_key(path: Path) -> bytes:
    try:
        key = path.read_bytes().strip()
    except OSError as error:
        raise InputError(f"Cannot read the key {path}: {error.strerror}. Check --key-file.") from None
    if len(key) < _LEAST_KEY_BYTES:
        raise InputError(
            f"The key in {path} has fewer than {_LEAST_KEY_BYTES} bytes, and could be guessed. Give --key-file the "
            "name of a file that does not exist, and a good one is made."
        )
    return key
