"""The parent of Spark's Python workers in local mode. It imports once what each of them would import for itself."""

import gc
import importlib
import runpy
import sys

if __name__ == "__main__":
    # Spark puts a zipped copy of the installed PySpark first, which has no bytecode and takes a second to compile.
    sys.path.sort(key=lambda entry: "/pyspark/python/lib/" in entry)
    for module in ("pyspark.worker", "compmech.pipeline.fitting"):
        importlib.import_module(module)
    gc.freeze()  # a worker collects garbage after every task
    runpy.run_module("pyspark.daemon", run_name="__main__")
