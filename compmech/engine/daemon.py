"""The parent of Spark's Python workers in local mode. It imports once what each of them would import for itself."""

import gc
import importlib
import runpy
import sys

from compmech.engine.workers import MODULES

if __name__ == "__main__":
    # Spark puts zipped copies of PySpark first. They have no bytecode, and every task would read their contents again.
    zipped = [entry for entry in sys.path if "/pyspark/python/lib/" in entry or "/pyspark/jars/" in entry]
    for entry in zipped:
        sys.path.remove(entry)
        sys.path_importer_cache.pop(entry, None)
    for module in ("pyspark.worker", *MODULES):
        importlib.import_module(module)
    gc.freeze()  # a worker collects garbage after every task
    runpy.run_module("pyspark.daemon", run_name="__main__")
