"""Spark Connect: someone's server, or Sail, which is such a server without a JVM, inside this process."""

import contextlib
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from pyspark.sql import SparkSession

from compmech.engine import workers
from compmech.engine.process import environment, handle_signals, has_foreign_threads, signal_handlers
from compmech.errors import InputError, RunError

_SECONDS_TO_CONNECT = 20
_SECONDS_TO_SETTLE, _SECONDS_OF_QUIET = 10, 0.5
_LOOPBACK = ("127.0.0.1", "localhost", "::1")  # a proxy would take these for itself
_SAIL = {
    "SAIL_PARQUET__COMPRESSION": "snappy",
    "SAIL_PARQUET__SKIP_ARROW_METADATA": "true",  # or pandas would meet types that Spark's files do not have
}


def _install(extra: str) -> str:
    return f"Install it with `pip install '.[{extra}]'` in compmech's folder, or with `make setup`."


@contextlib.contextmanager
def remote_session(url: str) -> Iterator[SparkSession]:
    unproxied = os.environ.get("no_grpc_proxy", os.environ.get("no_proxy"))  # noqa: SIM112 (as gRPC spells them)
    with environment({"no_grpc_proxy": ",".join(filter(None, [unproxied, *_LOOPBACK]))}):
        _await_server(url)
        spark = SparkSession.builder.remote(url).create()
        try:
            yield spark
        finally:
            with contextlib.suppress(Exception):  # the server may be gone, and the first error is the one to show
                spark.stop()


def _await_server(url: str) -> None:
    """PySpark itself would go on trying for ten minutes, and say nothing."""
    try:
        import grpc
        from pyspark.sql.connect import client
    except ImportError:
        raise InputError(f"Spark Connect needs gRPC, which is missing. {_install('connect')}") from None
    builder: Any = getattr(client, "DefaultChannelBuilder", client.ChannelBuilder)  # renamed in Spark 4
    try:
        address = builder(url)
    except ValueError:
        raise InputError("--remote must be an address such as sc://host:15002.") from None
    with address.toChannel() as channel:
        ready, deadline = grpc.channel_ready_future(channel), time.monotonic() + _SECONDS_TO_CONNECT
        try:
            while not ready.done():  # a blocking wait would miss Ctrl-C under Sail's signal handler
                if time.monotonic() > deadline:
                    raise RunError(f"No Spark Connect server answers at {address.endpoint}. Check --remote.")
                time.sleep(0.01)
        finally:
            ready.cancel()


@contextlib.contextmanager
def sail_session(cores: int) -> Iterator[SparkSession]:
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="compmech-", ignore_cleanup_errors=True))
        try:
            stack.enter_context(workers.running(cores))
            from pysail.spark import SparkConnectServer
        except ImportError:
            raise InputError(f"--engine sail needs Sail, which is missing. {_install('sail')}") from None
        settings = {
            "RUST_LOG": "info" if os.environ.get("COMPMECH_DEBUG") else "off",
            "SAIL_EXECUTION__CHECKPOINT__PATH": Path(scratch).as_uri(),
            "SAIL_EXECUTION__DEFAULT_PARALLELISM": str(cores),
        }
        stack.enter_context(environment(_SAIL | settings))
        server = SparkConnectServer("127.0.0.1")
        server.start()
        stack.callback(server.stop)
        spark = stack.enter_context(remote_session("sc://{}:{}".format(*server.listening_address or ())))
        handle_signals(signal_handlers())  # Sail's own handler stops the server, and wakes no waiting thread
        cast(Any, spark).client.set_retry_policies([])  # or a stopped Sail is awaited for ten minutes
        try:
            yield spark
        except KeyboardInterrupt:
            workers.kill()  # Sail cannot stop while a query waits for one
            stack.close()
            _await_sails_threads()
            raise


def _await_sails_threads() -> None:
    """They outlast its stop, and one that is in Python when the interpreter exits aborts the process."""
    deadline = time.monotonic() + _SECONDS_TO_SETTLE
    quiet_since = time.monotonic()
    while (now := time.monotonic()) < min(deadline, quiet_since + _SECONDS_OF_QUIET):
        if has_foreign_threads():
            quiet_since = now
        time.sleep(0.005)
