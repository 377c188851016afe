"""Starting, watching and ending processes of our own."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time

COMPMECH = (sys.executable, "-m", "compmech")


@contextlib.contextmanager
def started(arguments, log, **options):
    """In a process group of its own, all of which is ended afterwards."""
    with open(log, "wb") as file:
        process = subprocess.Popen(
            list(map(str, arguments)), stdout=file, stderr=subprocess.STDOUT, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_until(condition, process, seconds=400):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert process.poll() is None, "the process ended first"
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
