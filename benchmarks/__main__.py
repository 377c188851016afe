"""`make bench`: every part, or those named."""

import importlib
import os
import platform
import re
import sys
from pathlib import Path

PARTS = (
    *("kernels", "states", "reading", "limits", "start", "recovery", "forecasts", "placebo", "timing", "bots"),
    *("change", "answers", "untidy", "communities", "small", "job", "forum", "schedule", "files", "memory"),
)


def hardware():
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{name[1] if name else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, Python "
        f"{platform.python_version()}"
    )


if __name__ == "__main__":
    parts = sys.argv[1:] or PARTS
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"Unknown part {unknown.pop()!r}. Choose among {', '.join(PARTS)}.")
    print(hardware())
    for part in parts:
        print(f"\n== {part}", flush=True)
        importlib.import_module(f"benchmarks.{part}").main()
