"""python timer.py COMMAND prints its wall and CPU seconds, and the peak MB of its largest process and of all together.

A child's peak memory starts at its parent's, so this small process stands between.
"""

import os
import select
import sys
import time

SAMPLE_SECONDS = 0.01


def resident(pid: int | str) -> int:
    """The bytes that a process and its descendants hold. A page that they share counts for each."""
    try:
        with open(f"/proc/{pid}/statm") as sizes:
            total = int(sizes.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        for thread in os.listdir(f"/proc/{pid}/task"):
            with open(f"/proc/{pid}/task/{thread}/children") as children:
                total += sum(map(resident, children.read().split()))
    except (FileNotFoundError, ProcessLookupError):
        return 0  # it has just ended
    return total


def main(command: str) -> None:
    started, together = time.perf_counter(), 0
    pid = os.posix_spawnp("bash", ["bash", "-euo", "pipefail", "-c", command], os.environ)
    ended = os.pidfd_open(pid)
    while not select.select([ended], [], [], SAMPLE_SECONDS)[0]:
        together = max(together, resident(pid))
    _, status, usage = os.wait4(pid, 0)
    largest = usage.ru_maxrss / 1024
    print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, largest, max(largest, together / 2**20))
    sys.exit(status != 0)


main(sys.argv[1])
