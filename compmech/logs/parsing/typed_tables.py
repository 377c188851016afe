"""Tables with typed columns: Parquet, Feather and ORC files, and callers' Arrow batches.

Parquet is read in batches of bounded size. One stripe of ORC or batch of Feather is held whole.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from compmech.logs.arrow_helpers import as_text, is_list, text_of
from compmech.logs.errors import DamagedStreamError, UnfinishedFileError
from compmech.logs.layout import Field, Layout, Quirk
from compmech.logs.raw_cells import RawCells, chunk_of_each

_BATCH_ROWS = 2**15
_BATCH_BYTES = 2**25
_UNSEEN_TEXT = 2**20  # the length assumed for a text whose size the metadata does not show
_TEXTS = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
_SPARK_UNITS = ("ms", "us")


def framing_of(head: bytes) -> str | None:
    if head.startswith(b"ORC") and b"\0" in head:  # and not a header that begins with ORCID
        return "ORC"
    return "Parquet" if head.startswith(b"PAR1") else "Feather" if head.startswith(b"ARROW1") else None


class TableFile:
    """A Parquet, Feather or ORC file, as a series of groups of rows that can be read on their own."""

    def __init__(self, file: IO[bytes], framing: str, renamed: Iterable[tuple[str, str]] = ()) -> None:
        """With `renamed`, a Parquet file has only those of its columns, and each under its second name."""
        self._source, self._framing, self.utc_columns = file, framing, []
        try:
            if framing == "Parquet":
                self._file = pq.ParquetFile(file, buffer_size=2**16, pre_buffer=False, coerce_int96_timestamp_unit="us")
                self.schema, self.n_groups = self._file.schema_arrow, self._file.num_row_groups
                # Spark and Hive store instants as INT96, which Arrow takes for times on a wall clock.
                self.utc_columns = [column.path for column in self._file.schema if column.physical_type == "INT96"]
            elif framing == "Feather":
                self._file = pa.ipc.open_file(file)
                self.schema, self.n_groups = self._file.schema, self._file.num_record_batches
            else:
                from pyarrow import orc  # not in every build of Arrow

                self._file = orc.ORCFile(file)
                self.schema, self.n_groups = self._file.schema, self._file.nstripes
        except (pa.ArrowException, OSError, UnicodeError) as error:
            _raise_if_from_storage(error)
            raise UnfinishedFileError from None  # all three formats keep their index at the end of the file
        self._stored_names = {new: old for old, new in renamed if old in self.schema.names}
        if self._stored_names:
            self.schema = pa.schema(self.schema.field(old).with_name(new) for new, old in self._stored_names.items())
            self.utc_columns = [new for new, old in self._stored_names.items() if old in self.utc_columns]

    def batches(
        self, groups: Iterable[int], names: Sequence[str] | None = None, size: int = _BATCH_ROWS
    ) -> Iterator[pa.RecordBatch]:
        """Batches of `size` rows, or fewer where texts are long."""
        try:
            for group in groups:
                if self._framing == "Parquet":
                    yield from self._parquet_batches(group, names, size)
                    continue
                is_orc = self._framing == "ORC"
                whole = self._file.read_stripe(group, names) if is_orc else self._file.get_batch(group)
                whole.validate(full=True)
                rows = _rows_that_fit(sum(map(_longest_in_dictionary, whole.columns)), size)
                yield from (whole.slice(start, rows) for start in range(0, len(whole), rows))
        except (pa.ArrowException, OSError, UnicodeError) as error:
            _raise_if_from_storage(error)
            raise DamagedStreamError(str(error)) from None

    def _parquet_batches(self, group: int, names: Sequence[str] | None, size: int) -> Iterator[pa.RecordBatch]:
        renamed = {self._stored_names[name]: name for name in names or self.schema.names if self._stored_names}
        stored = list(renamed) or names
        rows = _rows_that_fit(self._widest_row(group, stored), size)
        for batch in self._file.iter_batches(rows, [group], stored, use_threads=False):
            yield batch.rename_columns(renamed) if renamed else batch

    def _widest_row(self, group: int, names: Sequence[str] | None) -> float:
        """An estimate, in bytes, of what the texts of one row of a Parquet file can take once they are decoded."""
        facts, width = self._file.metadata.row_group(group), 0.0
        for column in map(facts.column, range(facts.num_columns if facts.num_rows else 0)):
            path, size = column.path_in_schema, column.total_uncompressed_size
            is_read = names is None or any(f"{path}.".startswith(f"{name}.") for name in names)
            if not is_read or "BYTE_ARRAY" not in column.physical_type or size * column.num_values < _BATCH_BYTES:
                continue
            longest = size / column.num_values
            if "DELTA_BYTE_ARRAY" in column.encodings or size > max(_BATCH_BYTES, 50 * column.total_compressed_size):
                longest = max(longest, min(size, _UNSEEN_TEXT))
            elif column.has_dictionary_page:  # the first row comes with the whole dictionary
                coded = pq.ParquetFile(
                    self._source,
                    metadata=self._file.metadata,
                    read_dictionary=[path],
                    buffer_size=2**16,
                    pre_buffer=False,
                )
                for first in itertools.islice(coded.iter_batches(1, [group], [path], use_threads=False), 1):
                    longest = max(longest, sum(map(_longest_in_dictionary, first.columns)))
            width += longest * column.num_values / facts.num_rows
        return width


def _rows_that_fit(width: float, most: int) -> int:
    return max(1, min(most, int(_BATCH_BYTES / max(width, 1))))


def _longest_in_dictionary(column: pa.Array) -> int:
    """The bytes of a dictionary's longest text. It is stored once, but every row may repeat it when decoded."""
    if is_list(column.type):
        return _longest_in_dictionary(column.values)
    if pa.types.is_struct(column.type):
        return sum(map(_longest_in_dictionary, column.flatten()))
    if pa.types.is_dictionary(column.type) and column.type.value_type in _TEXTS:
        return pc.max(pc.binary_length(column.dictionary)).as_py() or 0
    return 0


def _raise_if_from_storage(error: Exception) -> None:
    """Raises the error if the file system caused it.

    Arrow reports bad content as an OSError too, but that has no errno, and its traceback ends inside Arrow.
    """
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    if isinstance(error, OSError) and (error.errno or (trace and "pyarrow" not in trace.tb_frame.f_code.co_filename)):
        raise error


def column_at(batch: pa.RecordBatch, field: Field) -> pa.Array:
    column = batch.column(batch.schema.names.index(field[0]))
    for name in field[1:]:
        column = column.flatten()[column.type.get_field_index(name)]  # `flatten` keeps the nulls of the parent
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column  # so its size is the true one


def used_columns(batch: pa.RecordBatch, layout: Layout) -> pa.RecordBatch:
    """The columns that the layout uses, named by their meanings."""
    return pa.record_batch({meaning: column_at(batch, field) for meaning, field in layout.stored_columns.items()})


def to_cells(batches: Sequence[pa.RecordBatch], layout: Layout) -> RawCells:
    """The batches come from `used_columns`, and have one schema."""
    names = batches[0].schema.names
    columns = {name: pa.concat_arrays([batch.column(name) for batch in batches]) for name in names}
    titles = {meaning: ".".join(field) for meaning, field in layout.columns if meaning in columns}

    def raw(row: int) -> str:
        return (
            text_of({title: as_text(columns[name][row : row + 1])[0].as_py() for name, title in titles.items()}) or ""
        )

    return RawCells(chunk_of_each(batches), columns, raw)


def native_columns(layout: Layout, schema: pa.Schema) -> dict[str, str] | None:
    """The name of each column, if the table has just authors and times, in types that Spark can map on its own."""
    columns = dict(layout.columns)
    is_flat = all(len(field) == 1 and schema.names.count(field[0]) == 1 for field in columns.values())
    has_quirks = layout.quirks & ~(Quirk.SPLITTABLE | Quirk.NUMERIC_IDS | Quirk.MIDNIGHTS)
    if not is_flat or has_quirks or layout.carried or columns.keys() != {"user_id", "timestamp"}:
        return None
    names = {meaning: field[0] for meaning, field in columns.items()}
    user, time = (schema.field(names[meaning]).type for meaning in ("user_id", "timestamp"))
    is_name = user in (pa.string(), pa.large_string()) or pa.types.is_signed_integer(user)
    return names if is_name and pa.types.is_timestamp(time) and time.tz and time.unit in _SPARK_UNITS else None
