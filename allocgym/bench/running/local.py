"""Doing jobs on this machine's cores."""

import math
import os
import queue
import threading
from collections import deque
from collections.abc import Generator, Sequence
from pathlib import Path

from allocgym.bench.running.jobs import Job, Record, failure
from allocgym.bench.running.worker import Worker

CONTAINER_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def usable_cores() -> int:
    """The cores that this process may use, within any container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = map(int, CONTAINER_QUOTA.read_text().split())
        return min(cores or 1, math.ceil(quota / period))
    except (OSError, ValueError):  # No container, or one without a quota.
        return cores or 1


def run_locally(
    groups: Sequence[Sequence[Job]], workers: int, path: Sequence[str]
) -> Generator[tuple[Job, Record], None, None]:
    """Each job with its record, as they finish. A group stays with one worker while others last."""
    total = sum(map(len, groups))
    pool = [Worker(path) for _ in range(min(workers, total))]
    backlog = _Backlog(groups, len(pool))
    finished: queue.SimpleQueue[tuple[Job, Record]] = queue.SimpleQueue()

    def feed(at: int) -> None:
        while job := backlog.take(at):
            try:
                finished.put((job, pool[at].run(job)))
            except Exception as error:
                finished.put((job, failure(f"no worker could take this cell: {error}")))

    try:
        for at in range(len(pool)):
            threading.Thread(target=feed, args=(at,), daemon=True).start()
        for _ in range(total):
            yield finished.get()
    finally:
        backlog.clear()
        for worker in pool:
            worker.close()


class _Backlog:
    """Hands each worker whole groups, and at the end the last jobs of the busiest worker."""

    def __init__(self, groups: Sequence[Sequence[Job]], workers: int) -> None:
        self._groups = deque(groups)
        self._own: list[deque[Job]] = [deque() for _ in range(workers)]
        self._lock = threading.Lock()

    def take(self, worker: int) -> Job | None:
        with self._lock:
            own = self._own[worker]
            if not own and self._groups:
                own.extend(self._groups.popleft())
            if own:
                return own.popleft()
            longest = max(self._own, key=len)
            return longest.pop() if longest else None

    def clear(self) -> None:
        with self._lock:
            self._groups.clear()
            for waiting in self._own:
                waiting.clear()
