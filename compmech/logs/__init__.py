"""The reader: from log files to Arrow batches of events, without Spark.

Start at reading.py. A log goes through these steps:

finding     Paths, folders and globs become Sources, one for each file.
detection   Each Source is scanned for its Layout: its format, encoding and columns.
reading     The files are cut into Pieces, which can be read on any machine.
decoding    A piece's bytes become lines of text.
parsing     Its records become RawCells, then validated Records, then events. `formats` knows each platform's
            records, and `fields` reads the times, ids and mentions in them.
"""
