"""Files that are not read, named for what they are, each with a way to make it readable."""

import re


def _with_pandas(reading: str) -> str:
    return f"Save it as CSV, for example with pandas.{reading}.to_csv('log.csv')"


AS_CSV = "Save the sheet as CSV or xlsx"
BINARY = "is a binary file of a kind that is not read. Save the log as CSV, JSON or Parquet"
_UNPACK = "Unpack it, and name the folder"
_KINDS = {
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": f"a Stata file. {_with_pandas('read_stata(FILE)')}",
    rb"\$FL[23]": f"an SPSS file. {_with_pandas('read_spss(FILE)')}, which needs pyreadstat",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*": f"a SAS file. {_with_pandas('read_sas(FILE)')}",
    rb"SQLite format 3": "an SQLite database. Save the table of posts as CSV, for example with "
    "sqlite3 -header -csv FILE 'SELECT * FROM posts' > log.csv",
    rb"Obj\x01": "an Avro file. Save it as JSON Lines, for example with fastavro FILE > log.jsonl",
    rb"RD[ABX][23]\n|[ABX]\n\x00\x00\x00[\x02\x03]": "an R data file. Load it in R, and save it with write.csv",
    rb"\x80[\x02-\x05]": f"a Python pickle. If you trust it: {_with_pandas('read_pickle(FILE)')}",
    rb"FEA1": f"a Feather file of version 1. {_with_pandas('read_feather(FILE)')}",
    rb"\x89HDF": f"an HDF5 file. {_with_pandas('read_hdf(FILE)')}",
    rb"\xd0\xcf\x11\xe0": f"an old Excel or other Office file, or an encrypted one. {AS_CSV}",
    rb"!BDN": "an Outlook mailbox. Convert it to mbox, for example with readpst",
    rb"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive. {_UNPACK}",
    rb"\x04\x22\x4d\x18": "compressed with LZ4. Decompress it",
    rb"%PDF-": "a PDF document. Export the log as CSV or JSON, or move this file away",
    rb"(?i:(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html))": "a web page (HTML). Export the log as JSON or CSV, or move "
    "this file away",
    rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|[\w:]+(?: [\w:]+=\"|>\s*<))|\xff\xfe<\x00\?\x00": "XML. "
    + _with_pandas("read_xml(FILE, parser='etree', dtype=str)"),
}
_ANY = re.compile(b"|".join(b"(%s)" % pattern for pattern in _KINDS))


def foreign_kind(head: bytes) -> str | None:
    found = _ANY.match(head)
    return list(_KINDS.values())[(found.lastindex or 0) - 1] if found else None


def is_binary(text: str) -> bool:
    return bool(re.search(r"[\x00-\x08\x0e-\x1a\ue000-\uf8ff]", text[:4096]))
