"""The study on DataFrames. `run` is one run on files, `dataframes` one on a caller's frames, and `study` their chain.

ingest      files to the store
facts       the store to `posts`, `mentions` and `authors`, which are all that later stages read
buckets     the facts handed to Python, a bucket of authors at a time; `pieces` holds what comes back
sampling    the facts of a few authors, for the driver
calendar    days, outages, time zones and bins
forums      the queries about threads
analyses    one file for each question
results     the tables written, and counted for the manifest
"""
