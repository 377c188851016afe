"""Why a file cannot be read as a log. A message here lacks its subject: the caller puts the file's name before it."""

from compmech.errors import InputError


class NoLogError(InputError):
    """A file is not a log at all."""


class SideFileError(NoLogError):
    """The file belongs to an export, and is passed over."""


class UnfinishedFileError(Exception):
    """None of a file can be read until it is complete."""


class DamagedStreamError(Exception):
    """Compressed data is corrupt, so an unknown number of records cannot be read."""


class ExpansionError(InputError):
    """An archive has expanded too far."""
