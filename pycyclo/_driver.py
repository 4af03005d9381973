"""Running a compiled routine over broadcast arrays: in slices of time, and on several threads.

The Fortran is serial and returns every few milliseconds. So Ctrl-C works, and no thread outlives a call,
which is what makes `fork` safe.
"""

import numbers
import os
import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from math import prod

import numpy as np

from ._arguments import Array
from ._core import NOT_CONVERGED, SUCCESS, core
from .errors import AccuracyWarning, warn

_CHUNK = 8192  # points whose arguments and results stay in the second-level cache
_FIRST_SLICE, _SLICE = 0.002, 0.03  # seconds before threads start, and between two returns to Python
_NO_TABLE = np.zeros((1, 1))
_threads: int | None = None


def set_threads(count: int | None) -> None:
    """Set the most threads that one call may use. None restores the default of `get_threads`."""
    global _threads
    if count is not None and (isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < 1):
        raise ValueError(f"the thread count must be a whole number from 1 up, or None, not {count!r}")
    _threads = count


def get_threads() -> int:
    """Return the thread count: that of `set_threads`, else PYCYCLO_THREADS, else the cores this process may use."""
    if _threads is not None:
        return _threads
    if setting := os.environ.get("PYCYCLO_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(f"PYCYCLO_THREADS must be a whole number from 1 up, not {setting!r}")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Routine:
    """A routine of fortran/bindings/cyclo_dispatch.f90, with its options."""

    name: str
    outputs: int = 1
    harmonics: Sequence[tuple[int, int]] = ((0, 0),)
    rtol: float = 1e-4
    smooth: bool = False
    kind: int = 0
    table: Array = field(default_factory=lambda: _NO_TABLE)

    def __call__(self, *inputs: Array | float, wanted: Sequence[int] = (0,)) -> list[Array]:
        """Return the `wanted` outputs at the broadcast inputs, summed over the runs of harmonics."""
        arrays = [np.asarray(array, dtype=np.float64) for array in inputs]
        shape = np.broadcast(*arrays).shape
        results = [np.empty(shape) for _ in wanted]
        statuses: set[int] = set()
        for index, run in enumerate(self.harmonics):
            job = _Job(self, run, arrays, shape, dict(zip(wanted, results, strict=True)), add=index > 0)
            job.finish()
            statuses |= job.statuses
        if refused := statuses - {SUCCESS, NOT_CONVERGED}:
            raise ValueError(f"the Fortran routine {self.name} refused its arguments, with status {min(refused)}")
        if NOT_CONVERGED in statuses:
            warn("some results did not converge, and may miss the accuracy that was asked for", AccuracyWarning)
        return results


class _Job:
    """One pass over the points, in which threads share no element."""

    def __init__(
        self,
        routine: Routine,
        run: tuple[int, int],
        arrays: list[Array],
        shape: tuple[int, ...],
        results: dict[int, Array],
        add: bool,
    ) -> None:
        self.routine, self.arrays, self.shape, self.add = routine, arrays, shape, add
        self.results = {column: result.reshape(-1) for column, result in results.items()}
        self.choices = np.array([*run, routine.smooth, routine.kind], dtype=np.intc)
        self.size = prod(shape)
        self.statuses: set[int] = set()
        self.step = 1

    def _column(self, array: Array, start: int, stop: int) -> Array:
        if array.size == 1:
            return array.reshape(())
        if array.size == self.size and (array.ndim == 1 or array.flags.c_contiguous):
            return array.reshape(-1)[start:stop]
        return np.broadcast_to(array, self.shape).flat[start:stop]

    def advance(self, start: int, stop: int, seconds: float) -> tuple[int, int]:
        """Work on the points from `start` to `stop` for about `seconds`, and return the range that is left."""
        routine, deadline = self.routine, time.perf_counter() + seconds
        while start < stop and seconds > 0:
            end = min(start + _CHUNK, stop)
            x = np.empty((end - start, len(self.arrays)), order="F")
            y = np.empty((end - start, routine.outputs), order="F")
            for column, array in enumerate(self.arrays):
                x[:, column] = self._column(array, start, end)
            status, done, self.step = core.evaluate(
                routine.name, x, self.choices, routine.rtol, routine.table, seconds, y
            )
            self.statuses.add(status)
            for column, result in self.results.items():
                values = y[:done, column]
                result[start : start + done] = result[start : start + done] + values if self.add else values
            start, seconds = start + done, deadline - time.perf_counter()
        return start, stop

    def _parts(self, start: int, stop: int, count: int) -> list[tuple[int, int]]:
        # Whole steps keep each point in the same vector lane, so that no bit depends on the timing.
        width = -((start - stop) // (count * self.step)) * self.step
        return [(first, min(first + width, stop)) for first in range(start, stop, width or 1)]

    def finish(self) -> None:
        """Evaluate every point."""
        left = self.advance(0, self.size, _FIRST_SLICE)
        threads = get_threads() if left[0] < left[1] else 1
        if threads == 1:
            while left[0] < left[1]:
                left = self.advance(*left, _SLICE)
            return
        with ThreadPoolExecutor(threads) as pool:
            running: set[Future[tuple[int, int]]] = set()
            waiting = [left]
            while waiting or running:
                while waiting:
                    rest = waiting.pop()
                    for part in self._parts(*rest, max(threads - len(running) - len(waiting), 1)):
                        running.add(pool.submit(self.advance, *part, _SLICE))
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                waiting = [future.result() for future in finished]
