"""How many threads a call may use."""

import os
from functools import cache
from numbers import Integral
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
_threads: int | None = None


def set_threads(count: int | None) -> None:
    """Set the most threads that one call may use. None restores the default of `get_threads`.

    Examples
    --------
    >>> import pycyclo as pc
    >>> pc.set_threads(1)
    >>> pc.set_threads(None)
    """
    global _threads
    if count is not None and (isinstance(count, bool) or not isinstance(count, Integral) or count < 1):
        raise ValueError(f"the thread count must be a whole number from 1 up, or None, not {count!r}")
    _threads = count


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


@cache
def _quota(root: Path, own: Path) -> int | None:
    """Return the cores that Linux's control groups allow, rounded up. Each group above this process's counts."""
    groups = [Path(line.split(":", 2)[-1].lstrip("/")) for line in _words(own)]
    limits = []
    for group in {Path(), *groups, *(above for it in groups for above in it.parents)}:
        older = [_words(root / "cpu" / group / f"cpu.cfs_{name}_us") for name in ("quota", "period")]
        words = _words(root / group / "cpu.max") or older[0] + older[1]
        if len(words) == 2 and all(it.isdecimal() and int(it) for it in words):
            limits.append(-(-int(words[0]) // int(words[1])))
    return min(limits, default=None)


def get_threads() -> int:
    """Return the most threads that one call may use.

    The first of these decides: `set_threads`, PYCYCLO_THREADS, OMP_NUM_THREADS, and the cores that this process may
    use, within its control group's quota.

    Returns
    -------
    int
        The number of threads.

    Examples
    --------
    >>> import pycyclo as pc
    >>> pc.set_threads(3)
    >>> pc.get_threads()
    3
    >>> pc.set_threads(None)
    """
    if _threads is not None:
        return _threads
    if setting := os.environ.get("PYCYCLO_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(f"PYCYCLO_THREADS must be a whole number from 1 up, not {setting!r}")
        return int(setting)
    # It may list a count for each level of nesting. It is not ours, so a value that we cannot read is no error.
    if (outermost := os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()).isdecimal() and int(outermost):
        return int(outermost)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _quota(_CGROUPS, _OWN_CGROUPS) or cores)
