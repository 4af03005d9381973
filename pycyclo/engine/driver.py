"""Running a compiled routine over broadcast arrays, in chunks and on several threads.

The Fortran is serial, and no thread outlives a call, which is what makes `fork` safe. For Ctrl-C, the
Fortran lets Python run its signal handlers and `raise_if_cancelled` twenty times a second.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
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
from .point_warnings import warn_if
from .threads import get_threads, set_threads  # noqa: F401  Pickles name both here.

#: The step of the routines that work in vector loops: block_size in fortran/base/cyclo_constants.f90.
BLOCK = 128
UNCONVERGED = "some results did not converge, and may miss the accuracy that was asked for"
_CHUNK = 256 * BLOCK  # points whose arguments and two results stay in the second-level cache
_WIDEST = 1 << 21  # the most numbers that the parameters of one chunk take
#: So many points may have their results in one array. Each larger one has its own, so that it does not keep the others.
SHARED_MEMORY = 1024
_KEPT = 4_000_000  # numbers in the largest block that glibc learns from, which has 32 MB
_ALONE = 0.002  # seconds before threads start
_NUMBERS = {float, int, np.float64}
_OPTIONS = "harmonic", "last_harmonic", "rtol", "smooth", "barred"
_worker = threading.local()
#: A bit for each route that may not serve. Only `routes.without` sets it.
barred_routes = ContextVar("barred_routes", default=0)


def raise_if_cancelled() -> None:
    """Stop a worker whose caller has been interrupted. fortran/bindings/host.c calls this."""
    if getattr(_worker, "job", None) and _worker.job.cancelled:
        raise CancelledError


def options_of(rtol: float = 1e-4, smooth: bool = False, run: tuple[int, int] = (0, 0)) -> tuple[Any, ...]:
    """Return the arguments that stand for cyclo_options, for one run of harmonics."""
    return run[0], run[1], rtol, smooth, barred_routes.get()


def options(harmonics: Sequence[tuple[int, int]] = ((0, 0),), rtol: float = 1e-4, smooth: bool = False) -> list[Any]:
    """Return those by name, for each of several runs."""
    return [dict(zip(_OPTIONS, options_of(rtol, smooth, run), strict=True)) for run in harmonics]


class Fixed:
    """An array that the Fortran takes as it is, whatever the points."""

    __slots__ = ("values",)

    def __init__(self, values: Any) -> None:
        self.values = values


#: Stands for an optional argument that is left out.
ABSENT = Fixed(np.empty(0))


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


def _flat(value: Any, shape: tuple[int, ...], start: int, stop: int) -> Any:
    """Return some of the points of an array that is broadcast to a shape. It copies hardly more than those."""
    whole = np.broadcast_to(value, shape)
    inner = prod(shape[1:])
    if inner <= stop - start:
        return whole[start // inner : -(-stop // inner)].reshape(-1)[start % inner :][: stop - start]
    rows = range(start // inner, -(-stop // inner))
    return np.concatenate(
        [_flat(whole[k], shape[1:], max(start - k * inner, 0), min(stop - k * inner, inner)) for k in rows]
    )


def piece(value: Any, shape: tuple[int, ...], start: int, stop: int) -> Any:
    """Return an argument at some of the points of `shape`: one value if all share it. A list has those components."""
    if type(value) is list:
        return _components(value, shape, start, stop)
    if not getattr(value, "ndim", 0):
        return value
    if value.size == 1 or (value.size == prod(shape) and (value.ndim == 1 or value.flags.c_contiguous)):
        return value.ravel() if value.size in (1, stop - start) else value.reshape(-1)[start:stop]
    return _flat(value, shape, start, stop)


def pieces(points: Iterable[Any], shape: tuple[int, ...], start: int, stop: int) -> list[Any]:
    """Return each of some arguments at those points."""
    return [
        it if type(it) in _NUMBERS else it.values if type(it) is Fixed else piece(it, shape, start, stop)
        for it in points
    ]


def packed(values: list[Any]) -> Any:
    """Return a list of components in the Fortran's form at once, if they are plain numbers."""
    return Fixed(np.array(values, float)[:, None]) if _NUMBERS.issuperset(map(type, values)) else values


def _components(values: list[Any], shape: tuple[int, ...], start: int, stop: int) -> Array:
    """Return a row for each component, and a column for each of the points, or one for all."""
    if all(type(it) is np.ndarray and it.shape == shape for it in values) and stop - start == values[0].size:
        return np.array(values).reshape(len(values), -1)
    parts = [it.rows(shape, start, stop) if isinstance(it, Shared) else piece(it, shape, start, stop) for it in values]
    if len(parts) == 1:
        return parts[0].T if np.ndim(parts[0]) == 2 else np.reshape(parts[0], (1, -1))
    blocks = [it if np.ndim(it) == 2 else np.reshape(it, (-1, 1)) for it in parts]
    table, column = np.empty((max(map(len, blocks)), sum(it.shape[1] for it in blocks))), 0
    for block in blocks:
        table[:, column : (column := column + block.shape[1])] = block
    return table.T


def most_points(points: Iterable[Any]) -> int:
    """Return how many points one chunk may hold. A shared table is copied for each, if another component varies."""
    lists = [it for it in points if type(it) is list and any(getattr(part, "ndim", 0) for part in it)]
    width = sum(it.width for value in lists for it in value if isinstance(it, Shared)) if lists else 0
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


def flags_of(compiled: Any, shape: tuple[int, ...], points: Sequence[Any]) -> Any:
    """Return the flags that a quick routine sets at each point of a shape."""
    flags, length = np.empty(prod(shape), np.intc), most_points(points)
    for start in range(0, flags.size, length):
        compiled(*pieces(points, shape, start, min(start + length, flags.size)), flags[start : start + length])
    return flags.reshape(shape)


def separate_arrays(count: int, size: int) -> list[Array]:
    """Return `count` arrays of `size` numbers, each with its own memory.

    glibc keeps free memory up to twice the largest block that it has seen, and returns the rest to the system. A loop
    of calls would then spend more time on page faults than on physics, so it is first shown a block of the total size.
    """
    if count > 1:
        np.empty(min(count * size, _KEPT))
    return [np.empty(size) for _ in range(count)]


def columns_of(
    compiled: Any,
    shape: tuple[int, ...],
    points: Sequence[Any],
    columns: Any,
    settings: Sequence[Any],
    steps: tuple[int, int],
    inner: tuple[int, ...] = (),
) -> tuple[Any, Any]:
    """Return an array for each of the `columns` that a routine fills, and its flags.

    Its arguments are the `points`, the `columns`, the values, the flags and the `settings`. They go by position, since
    names would double the cost of a call. Each point may have results of an `inner` shape. The `steps` are the
    `step` and the `first` of a `Job`.
    """
    size, each, whole, (step, first) = prod(shape), prod(inner), shape + inner, steps
    flags = np.empty(size * each, np.intc)

    def fill(start: int, stop: int, values: Array) -> Array:
        compiled(*pieces(points, shape, start, stop), columns, values.T, flags[start * each : stop * each], *settings)
        return values

    if size <= first and 0 < size * each <= SHARED_MEMORY:
        return fill(0, size, np.empty((len(columns), flags.size))).reshape(-1, *whole), flags.reshape(whole)
    results = separate_arrays(len(columns), flags.size)

    def evaluate(start: int, stop: int) -> None:
        own = slice(start * each, stop * each)
        if len(results) == 1:
            fill(start, stop, results[0][None, own])
            return
        for result, row in zip(results, fill(start, stop, np.empty((len(results), flags[own].size))), strict=True):
            result[own] = row

    longest = min(most_points(points), 2 * _CHUNK // max(len(columns) * each, 2) // step * step + step)
    Job(evaluate, size if each else 0, step, longest, first).finish()
    return [it.reshape(whole) for it in results], flags.reshape(whole)


@dataclass(frozen=True)
class Routine:
    """A routine that the Fortran marks with @python, and that has a status and one value of each output at a point."""

    compiled: Any
    outputs: Sequence[str]
    #: Arguments for each of several passes, whose results are added.
    passes: Sequence[Mapping[str, Any]] = ({},)
    #: The other arguments that do not depend on the point.
    fixed: Mapping[str, Any] = field(default_factory=dict)
    #: Chunks are multiples of this. Each point then keeps its vector lane, so no bit depends on the threads.
    step: int = 1

    def __call__(self, given: Arguments | None = None, /, **points: Any) -> list[Array]:
        """Return the outputs, and warn of the points of the `given` arguments that did not converge."""
        arrays = [it for value in points.values() for it in (value if isinstance(value, list) else [value])]
        shape = common_shape(*[getattr(it, "shape", ()) for it in arrays])
        size = prod(shape)
        results, statuses = [np.empty(size) for _ in self.outputs], np.zeros(size, np.intc)

        def evaluate(start: int, stop: int) -> None:
            inputs = dict(zip(points, pieces(points.values(), shape, start, stop), strict=True), **self.fixed)
            targets = {name: result[start:stop] for name, result in zip(self.outputs, results, strict=True)}
            self.compiled(**inputs, **self.passes[0], **targets, status=statuses[start:stop])
            for settings in self.passes[1:]:
                more, status = {name: np.empty(stop - start) for name in targets}, np.zeros(stop - start, np.intc)
                self.compiled(**inputs, **settings, **more, status=status)
                statuses[start:stop][unconverged(statuses[start:stop]) | unconverged(status)] = numbers.NOT_CONVERGED
                for name, target in targets.items():
                    target += more[name]

        Job(evaluate, size, self.step, most_points(points.values())).finish()
        if anywhere(statuses):
            warn_if(AccuracyWarning, UNCONVERGED, given or Arguments(), unconverged(statuses).reshape(shape))
        return [result.reshape(shape) for result in results]


class Job:
    """Work on `size` items that threads share out, in chunks that are multiples of `step` and at most `longest`.

    It starts alone with a chunk of `first` items, and goes on with longer ones until threads are worth their cost.
    """

    def __init__(
        self, evaluate: Callable[[int, int], None], size: int, step: int, longest: int, first: int = 1
    ) -> None:
        self.evaluate, self.size, self.step, self.longest = evaluate, size, step, longest
        self.first, self.cancelled = min(max(first, step), longest), False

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
        if 0 < self.size <= self.first:
            self.evaluate(0, self.size)
            return
        threads = get_threads()
        done, length, deadline = 0, self.first if threads > 1 else self.longest, time.perf_counter() + _ALONE
        while done < self.size and (threads == 1 or time.perf_counter() < deadline):
            self.evaluate(done, min(done + length, self.size))
            done, length = done + length, min(4 * length, self.longest)
        if done >= self.size:
            return
        chunks, self._lock = self._chunks(done, threads), threading.Lock()
        with ThreadPoolExecutor(threads) as pool:
            try:
                for future in [pool.submit(self._work, chunks) for _ in range(threads)]:
                    while not wait([future], timeout=0.05).done:  # On Windows, Ctrl-C cannot end an endless wait.
                        pass
                    future.result()
            finally:
                self.cancelled = True
