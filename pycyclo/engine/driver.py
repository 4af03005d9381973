"""Running a compiled routine over broadcast arrays, in chunks and on several threads.

The Fortran is serial, and no thread outlives a call, which is what makes `fork` safe. For Ctrl-C, the
Fortran lets Python run its signal handlers and `raise_if_cancelled` twenty times a second.
"""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextvars import ContextVar
from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np

from ..errors import AccuracyWarning
from .arguments import Arguments, anywhere, common_shape
from .containers import Array
from .core import numbers
from .point_warnings import PointWarnings, warn_if
from .threads import get_threads, set_threads  # noqa: F401  Pickles name both here.

#: Stands for an optional argument that is left out.
ABSENT = np.empty(0)
#: The step of the routines that work in vector loops: block_size in fortran/base/cyclo_constants.f90.
BLOCK = 128
UNCONVERGED = "some results did not converge, and may miss the accuracy that was asked for"
_CHUNK = 256 * BLOCK  # points whose arguments and two results stay in the second-level cache
_WIDEST = 1 << 21  # the most numbers that the parameters of one chunk take
_ALONE = 0.002  # seconds before threads start
_worker = threading.local()
#: A bit for each route that may not serve. Only `routes.without` sets it.
barred_routes = ContextVar("barred_routes", default=0)


def raise_if_cancelled() -> None:
    """Stop a worker whose caller has been interrupted. fortran/bindings/host.c calls this."""
    if getattr(_worker, "job", None) and _worker.job.cancelled:
        raise CancelledError


def options(harmonics: Sequence[tuple[int, int]] = ((0, 0),), rtol: float = 1e-4, smooth: bool = False) -> list[Any]:
    """Return the arguments that stand for cyclo_options, for each run of harmonics."""
    shared = {"rtol": rtol, "smooth": smooth, "barred": barred_routes.get()}
    return [{"harmonic": first, "last_harmonic": last, **shared} for first, last in harmonics]


@dataclass(frozen=True)
class Shared:
    """Many components of an argument along the last axis, such as a table. With no other axis, all points share it."""

    values: Array

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the points."""
        return self.values.shape[:-1]

    @property
    def ndim(self) -> int:
        """The number of their axes."""
        return len(self.shape)

    @property
    def width(self) -> int:
        """The number of components."""
        return int(self.values.shape[-1])

    def rows(self, shape: tuple[int, ...], start: int, stop: int) -> Array:
        """Return a row for each of some points of `shape`, or one for all."""
        if prod(self.shape) == 1:
            return self.values.reshape(1, -1)
        return np.broadcast_to(self.values, (*shape, self.width))[np.unravel_index(np.arange(start, stop), shape)]


def piece(value: Any, shape: tuple[int, ...], start: int, stop: int) -> Any:
    """Return an argument at some of the points of `shape`: one value if all share it. A list has those components."""
    if isinstance(value, list):
        return _components(value, shape, start, stop)
    if not getattr(value, "ndim", 0):
        return value
    if value.size == 1:
        return value.reshape(())
    if value.size == prod(shape) and (value.ndim == 1 or value.flags.c_contiguous):
        return value.reshape(-1)[start:stop]
    return np.broadcast_to(value, shape).flat[start:stop]


def _components(values: list[Any], shape: tuple[int, ...], start: int, stop: int) -> Array:
    """Return a row for each component, and a column for each of the points, or one for all."""
    if set(map(type, values)) <= {float, int}:
        return np.array(values, float)[:, None]
    parts = [it.rows(shape, start, stop) if isinstance(it, Shared) else piece(it, shape, start, stop) for it in values]
    if len(parts) == 1 and np.ndim(parts[0]) < 2:
        return np.reshape(parts[0], (1, -1))
    blocks = [it if np.ndim(it) == 2 else np.reshape(it, (-1, 1)) for it in parts]
    if (count := max(map(len, blocks))) > 1:
        blocks = [np.broadcast_to(it, (count, it.shape[1])) for it in blocks]
    return np.concatenate(blocks, axis=1, dtype=float).T


def most_points(points: Mapping[str, Any]) -> int:
    """Return how many points one chunk may hold. A shared table is copied for each, if another component varies."""
    lists = [
        value for value in points.values() if isinstance(value, list) and any(getattr(it, "ndim", 0) for it in value)
    ]
    width = sum(it.width for value in lists for it in value if isinstance(it, Shared))
    return max(min(_WIDEST // max(width, 1), _CHUNK), 1)


def unconverged(status: Any) -> Any:
    """Return where the Fortran's status says that a result may miss its tolerance. Any other failure is an error."""
    if not anywhere(status):
        return status != numbers.SUCCESS
    if np.any(status == numbers.OUT_OF_MEMORY):
        raise MemoryError("there is not enough memory for the Fortran's work arrays")
    if np.any(refused := (status != numbers.SUCCESS) & (status != numbers.NOT_CONVERGED)):
        raise ValueError(f"the Fortran refused its arguments, with status {np.min(np.asarray(status)[refused])}")
    return status == numbers.NOT_CONVERGED


@dataclass(frozen=True)
class Routine:
    """A routine that the Fortran marks with @python."""

    compiled: Any
    #: The number of components that each output has at a point.
    outputs: Mapping[str, int]
    #: Arguments for each of several passes, whose results are added.
    passes: Sequence[Mapping[str, Any]] = ({},)
    #: The other arguments that do not depend on the point.
    fixed: Mapping[str, Any] = field(default_factory=dict)
    #: Chunks are multiples of this. Each point then keeps its vector lane, so no bit depends on the threads.
    step: int = 1

    def __call__(
        self, wanted: Sequence[tuple[str, int]] | None = None, problems: PointWarnings | None = None, /, **points: Any
    ) -> list[Array]:
        """Return the `wanted` components of the outputs, or all. An argument that is a list has those components.

        The points that do not converge go to the caller's `problems`. Without those, it warns of them itself.
        """
        wanted = wanted or [(name, k) for name, size in self.outputs.items() for k in range(size)]
        arrays = [it for value in points.values() for it in (value if isinstance(value, list) else [value])]
        shape = common_shape(*[getattr(it, "shape", ()) for it in arrays])
        size = prod(shape)
        # Each result has its own memory, so that keeping one does not keep the others.
        results, statuses = [np.empty(size) for _ in wanted], np.empty(size, np.intc)

        def evaluate(start: int, stop: int) -> None:
            inputs = {name: piece(value, shape, start, stop) for name, value in points.items()}
            targets = {key: result[start:stop] for key, result in zip(wanted, results, strict=True)}
            self._fill(inputs, targets, statuses[start:stop])

        Job(evaluate, size, self.step, min(most_points(points), self._longest(size))).finish()
        if anywhere(statuses):
            missed = unconverged(statuses)
            if problems is None:
                warn_if(AccuracyWarning, UNCONVERGED, Arguments(), missed.reshape(shape))
            else:
                problems.at(AccuracyWarning, UNCONVERGED, missed.reshape(shape))
        return [result.reshape(shape) for result in results]

    def _longest(self, size: int) -> int:
        """Return the most points in a chunk. Outputs with several components need scratch, which stays below them."""
        width = sum(self.outputs.values())
        if width == len(self.outputs):
            return _CHUNK
        return max(min(2 * _CHUNK // width, size // 2 + BLOCK), _CHUNK // 16) // BLOCK * BLOCK

    def _fill(self, inputs: dict[str, Any], targets: dict[tuple[str, int], Array], statuses: Any) -> None:
        """Fill the targets of one chunk, and the statuses of its points."""
        count = statuses.size
        for index, settings in enumerate(self.passes):
            # The first pass writes straight into a result that it can.
            direct = {name: it for (name, _), it in targets.items() if index == 0 and self.outputs[name] == 1}
            scratch = {
                name: np.empty((count, size)).T if size > 1 else np.empty(count)
                for name, size in self.outputs.items()
                if name not in direct
            }
            status = np.empty_like(statuses) if index else statuses
            status.fill(numbers.SUCCESS)
            self.compiled(**inputs, **self.fixed, **settings, **direct, **scratch, status=status)
            if index and anywhere(status):
                statuses[unconverged(statuses) | unconverged(status)] = numbers.NOT_CONVERGED
            for (name, component), target in targets.items():
                if name in scratch:
                    values = scratch[name][component] if self.outputs[name] > 1 else scratch[name]
                    target[:] = target + values if index else values


class Job:
    """Work on `size` items that threads share out, in chunks that are multiples of `step` and at most `longest`."""

    def __init__(self, evaluate: Callable[[int, int], None], size: int, step: int, longest: int) -> None:
        self.evaluate, self.size, self.step, self.longest = evaluate, size, step, longest
        self.cancelled = False
        self._lock = threading.Lock()

    def _chunks(self, start: int, threads: int) -> Iterator[tuple[int, int]]:
        """Divide the rest into chunks that shrink, so that the threads end together."""
        while start < self.size:
            length = min(-((start - self.size) // (3 * threads * self.step)) * self.step, self.longest)
            yield start, min(start + length, self.size)
            start += length

    def _work(self, chunks: Iterator[tuple[int, int]]) -> None:
        _worker.job = self
        while not self.cancelled:
            with self._lock:
                chunk = next(chunks, None)
            if chunk is None:
                return
            self.evaluate(*chunk)

    def finish(self) -> None:
        """Evaluate every item."""
        threads = get_threads() if self.size > self.step else 1
        done, length, deadline = 0, self.step if threads > 1 else self.longest, time.perf_counter() + _ALONE
        while done < self.size and (threads == 1 or time.perf_counter() < deadline):
            self.evaluate(done, min(done + length, self.size))
            done, length = done + length, min(4 * length, self.longest)
        if done >= self.size:
            return
        chunks = self._chunks(done, threads)
        with ThreadPoolExecutor(threads) as pool:
            try:
                for future in [pool.submit(self._work, chunks) for _ in range(threads)]:
                    while not wait([future], timeout=0.05).done:  # On Windows, Ctrl-C cannot end an endless wait.
                        pass
                    future.result()
            finally:
                self.cancelled = True
