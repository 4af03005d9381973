"""Rays in batches of a fixed size, so that the memory stays small, and no bit depends on the threads."""

from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

from ..engine.containers import Array
from ..engine.core import core, numbers
from ..engine.driver import Job, most_points, options, piece
from . import ray_checks
from .population_base import PARTICLES
from .populations import Thermal
from .ray_ends import EIGHT, Rows
from .source import ABSORPTION, EMISSION, POLARIZATIONS, Source
from .stokes import has_faraday

_TEN = [(quantity, key) for quantity in (EMISSION, ABSORPTION) for key in POLARIZATIONS]
#: The background of a ray of modes through samples has the places of I and Q.
_MODES_AS_EIGHT = {"O": "I", "X": "Q"}
#: The cells in a batch of rays: enough to hide Python's share of the time, if they are thermal and if they are not.
_THERMAL_BATCH, _BATCH = 8192, 256


@dataclass(frozen=True)
class Batch:
    """The rays from `first` to `last`, among points whose `shape` ends with the cells."""

    shape: tuple[int, ...]
    first: int
    last: int

    def cut(self, named: dict[Any, Any]) -> dict[Any, Any]:
        """Return arguments at its cells, as the Fortran takes them."""
        cells = self.shape[-1]
        return {name: piece(value, self.shape, self.first * cells, self.last * cells) for name, value in named.items()}

    def rows(self, named: dict[str, Any]) -> dict[str, Array]:
        """Return arguments with a row for each ray."""
        count, cells = self.last - self.first, self.shape[-1]
        return {name: np.broadcast_to(it, count * cells).reshape(count, cells) for name, it in self.cut(named).items()}


class Tracer:
    """What rays through cells and through samples share. It gathers the statuses, and the warnings that are due."""

    def __init__(
        self, source: Source, path: dict[str, Any], background: Rows, coupling: int, rtol: float, chained: bool
    ) -> None:
        self.points, self.path, self.background = source.points(), path, background
        self.electrons, self.coupling, self.chained = source.electrons, coupling, chained
        self.parts = [part._arguments() for part in source.electrons.components]
        self.options = options(rtol=rtol)[0]
        self.modal = source.plasma is not None and source.angle is not None
        self.statuses: set[Any] = set()
        self.doubts: set[str] = set()
        self.infinite = False

    def _batch_cells(self) -> int:
        return min(_BATCH, *(most_points(own) for _, own in self.parts))

    def _trace(self, batch: Batch, incoming: Array, out: Array, chosen: Any) -> None:
        raise NotImplementedError

    def _cells(self, rows: dict[str, Array]) -> dict[str, Array]:
        """Return the rows as uniform cells from far to near."""
        return rows

    def _check(self, batch: Batch, incoming: Array, out: Array, chosen: Any) -> None:
        if not self.modal:
            return
        rows = batch.rows({**self.points, **self.path, "density": self.electrons._density})
        cells = self._cells({name: it[chosen] for name, it in rows.items()})
        light, azimuth = np.broadcast_to(incoming.T, out.shape)[chosen], cells.pop("azimuth")
        if ray_checks.keeps_its_phase(**cells, polarised=light[:, 1:].any(axis=1)):
            self.doubts.add(ray_checks.THIN)
        waves = {name: cells[name] for name in self.points}
        if self.chained and ray_checks.leaves_its_modes(**waves, azimuth=azimuth, incoming=light):
            self.doubts.add(ray_checks.CHAINED)

    def fill(self, shape: tuple[int, ...], light: list[Any], chosen: Any, out: Array) -> None:
        """Put the `chosen` rays into `out`, given the `light` that enters them."""
        size = max(self._batch_cells() // max(shape[-1], 1), 1)

        def evaluate(first: int, last: int) -> None:
            for start in range(first * size, min(last * size, len(out)), size):
                stop = min(start + size, len(out))
                if not (own := chosen[start:stop]).any():
                    continue
                behind, stokes = piece(light, shape[:-1], start, stop), np.empty((stop - start, 4))
                if shape[-1]:
                    self._trace(Batch(shape, start, stop), behind, stokes, own)
                    self._check(Batch(shape, start, stop), behind, stokes, own)
                else:
                    stokes[:] = behind.T
                np.copyto(out[start:stop], stokes, where=own[:, None])

        Job(evaluate, -(-len(out) // size), 1, 16).finish()


class CellTracer(Tracer):
    """Rays through uniform cells."""

    def _batch_cells(self) -> int:
        thermal = "plasma" not in self.points and all(kind == numbers.KIND_THERMAL for kind, _ in self.parts)
        return min(_THERMAL_BATCH if thermal else _BATCH, *(most_points(own) for _, own in self.parts))

    def _coefficients(self, count: int, **arguments: Any) -> Array:
        """Return one component's eight coefficients for each cell, or in a plasma at an angle its two times five."""
        if self.modal:
            both = np.empty((2, count, len(POLARIZATIONS)))
            status = core.polarized_plasma(**arguments, emissivity=both[0].T, absorption=both[1].T)
            values = np.hstack(list(both))
        elif "angle" in arguments:
            values = np.empty((count, len(EIGHT)))
            status = core.stokes(**arguments, coefficients=values.T)
        else:
            values, (j, alpha, index2) = np.zeros((count, len(EIGHT))), np.ones((3, count))
            if "plasma" in arguments:
                status = core.tangled_plasma(**arguments, emissivity=j, absorption=alpha, index2=index2)
            else:
                status = core.tangled(**arguments, emissivity=j, absorption=alpha)
            values[:, 0], values[:, 3] = j / index2, alpha
        self.statuses.add(status)
        return values

    def _trace(self, batch: Batch, incoming: Array, out: Array, chosen: Any) -> None:
        points = batch.cut(self.points)
        values, *others = (
            self._coefficients(len(out) * batch.shape[-1], **points, **batch.cut(own), kind=kind, **self.options)
            for kind, own in self.parts
        )
        for more in others:
            values += more
        if "plasma" not in points and not np.isfinite(values.sum()):
            self.infinite = True
        for key, row in batch.cut(self.background).items():
            values[:, (_TEN if self.modal else EIGHT).index(key)] += row
        ends = {**batch.cut(self.path), "incoming": incoming, "stokes": out.T}
        if self.modal:
            j, alpha = np.vsplit(values.T, 2)
            status = core.transfer_modes(**points, emissivity=j, absorption=alpha, coupling=self.coupling, **ends)
        else:
            status = core.transfer(values.T, **ends)
        self.statuses.add(status)

    def _check(self, batch: Batch, incoming: Array, out: Array, chosen: Any) -> None:
        super()._check(batch, incoming, out, chosen)
        for part in self.electrons.components:
            shape = getattr(part, "population", part)
            if not isinstance(shape, Thermal) or batch.shape[-1] < 2 or ray_checks.MISSED_LAYER in self.doubts:
                continue
            theta = {"theta": shape._plain["theta_e"]}
            if np.min(batch.cut(theta)["theta"]) >= ray_checks.BROAD_THETA:
                continue
            # A tangled field's lines are about as wide as those at 60 degrees.
            named = {"angle": pi / 3, **self.points, **theta, "length": self.path["length"], "density": part._density}
            named.pop("plasma", None)
            if ray_checks.misses_a_layer(**batch.rows(named), light=out[:, 0], mass=PARTICLES[part.particle].mass):
                self.doubts.add(ray_checks.MISSED_LAYER)


class SampleTracer(Tracer):
    """Rays through samples."""

    def _cells(self, rows: dict[str, Array]) -> dict[str, Array]:
        falling = rows["position"][:, :1] > rows["position"][:, -1:]
        rows = {name: np.where(falling, it[:, ::-1], it) for name, it in rows.items()}
        ends = np.pad(rows.pop("position"), ((0, 0), (1, 1)), mode="edge")
        return rows | {"length": (ends[:, 2:] - ends[:, :-2]) / 2}

    def _trace(self, batch: Batch, incoming: Array, out: Array, chosen: Any) -> None:
        summed: list[Any] = []
        for kind, own in self.parts:
            count = sum(getattr(it, "width", 1) for it in own["parameters"])
            summed += [count, own["density"], kind, *own["parameters"]]
        count, samples = len(out), batch.shape[-1]
        background = np.zeros((count * samples, len(EIGHT)))
        for (quantity, key), row in batch.cut(self.background).items():
            background[:, EIGHT.index((quantity, _MODES_AS_EIGHT.get(key, key)))] = row
        rows = batch.rows({"plasma": 0.0, "angle": 0.0, **self.points, **self.path})
        parameters = batch.cut({"parameters": summed})["parameters"]
        if not has_faraday(self.electrons) and np.any(
            (np.abs(rows["angle"] - pi / 2) < ray_checks.ACROSS).sum(axis=1) > 1
        ):
            self.doubts.add(ray_checks.NO_WIDTH)
        order = numbers.FIELD_ORDERED if "angle" in self.points else numbers.FIELD_TANGLED
        fixed = {"kind": numbers.KIND_SUM, "density": 1.0, "order": order, "coupling": self.coupling, **self.options}
        for ray in np.flatnonzero(chosen):
            its = slice(ray * samples, (ray + 1) * samples)
            status = core.ray_samples(
                **{name: it[ray] for name, it in rows.items()},
                parameters=parameters[:, its] if parameters.shape[1] > 1 else parameters,
                background=background[its].T,
                incoming=incoming[:, ray % incoming.shape[1]],
                stokes=out[ray],
                **fixed,
            )
            self.statuses.add(status)
