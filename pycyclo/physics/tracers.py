"""Rays in batches of a fixed size, so that the memory stays small, and no bit depends on the threads."""

from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

from ..engine.arguments import LARGEST_INPUT, anywhere
from ..engine.containers import Array, Mask
from ..engine.core import core, numbers
from ..engine.driver import UNCONVERGED, Job, most_points, options, piece, unconverged
from .backgrounds import EIGHT, Rows
from .limits import LARGEST_GAIN, SATURATED
from .population_base import PARTICLES
from .populations import Thermal
from .source import ABSORPTION, EMISSION, POLARIZATIONS, Source
from .stokes import has_faraday

INFINITE_CELL = "a cell has an infinite coefficient: at a resonance, or where h nu is far above kT"
#: What each of the Fortran's doubts means to a caller.
_DOUBTS = {
    numbers.DOUBT_LAYER: "a resonance layer falls between two cells, which are too coarse for it; "
    "give position in place of length, and the ray finds every layer",
    numbers.DOUBT_PHASE: "the plasma is too thin in Faraday depth for its two modes to lose their phase, so the "
    "polarisation is wrong; leave out plasma_density, and count its electrons in the population",
    numbers.DOUBT_MODES: "the incoming Ray is not in the modes of the first cell, so the two rays differ from one "
    "through all their cells; join the cells in one call, or pass tuple(incoming) if a vacuum lies between",
    numbers.DOUBT_ACROSS: "at 90 degrees the lines of a single energy have no width, so the ray misses their layers; "
    "move the angle by 1e-4, or give the electrons a spread of energy",
}
#: From this temperature no line can fall between two cells, so the Fortran need not look.
_BROAD_THETA = 0.1
_TEN = [(quantity, key) for quantity in (EMISSION, ABSORPTION) for key in POLARIZATIONS]
#: The background of a ray of modes through samples has the places of I and Q.
_MODES_AS_EIGHT = {"O": "I", "X": "Q"}
#: What an empty sample may lack, by the Fortran's names and the caller's.
_MAY_LACK = {"nu": "nu", "field": "B", "plasma": "plasma_density", "angle": "angle", "azimuth": "azimuth"}
#: The cells in a batch of rays: enough to hide Python's share of the time, if they are thermal and if they are not.
_THERMAL_BATCH, _BATCH = 8192, 256


@dataclass(frozen=True)
class Batch:
    """The rays from `first` to `last`, of which the `chosen` count, among points whose `shape` ends with the cells."""

    shape: tuple[int, ...]
    first: int
    last: int
    chosen: Mask

    def cut(self, named: dict[Any, Any]) -> dict[Any, Any]:
        """Return arguments at its cells, as the Fortran takes them."""
        cells = self.shape[-1]
        return {name: piece(value, self.shape, self.first * cells, self.last * cells) for name, value in named.items()}

    def rows(self, named: dict[str, Any]) -> dict[str, Array]:
        """Return arguments with a row for each ray."""
        count, cells = self.last - self.first, self.shape[-1]
        return {name: np.broadcast_to(it, count * cells).reshape(count, cells) for name, it in self.cut(named).items()}


class Tracer:
    """What rays through cells and through samples share. It gathers the warnings that are due."""

    def __init__(
        self, source: Source, path: dict[str, Any], background: Rows, coupling: int, rtol: float, chained: bool
    ) -> None:
        self.points, self.path, self.background = source.points(), path, background
        self.given, self.continuous = source.given, source.continuous
        self.electrons, self.coupling, self.chained = source.electrons, coupling, chained
        self.parts = [source.arguments_of(part) for part in source.electrons.components]
        self.options = options(rtol=rtol)[0]
        self.modal = source.plasma is not None and source.angle is not None
        #: The causes of warnings, each with the numbers of some rays.
        self.doubts: list[tuple[str, Any]] = []

    def _doubt(self, cause: str, batch: Batch, holds: Any) -> None:
        """Note a warning for the rays of a batch of which it `holds`."""
        if (rays := np.flatnonzero(holds & batch.chosen)).size:
            self.doubts.append((cause, batch.first + rays))

    def _batch_cells(self) -> int:
        return min(_BATCH, *(most_points(own) for _, own in self.parts))

    def _trace(self, batch: Batch, incoming: Array, out: Array) -> None:
        raise NotImplementedError

    def _cells(self, batch: Batch, named: dict[str, Any]) -> dict[str, Array]:
        """Return arguments at uniform cells from far to near, with a length for each."""
        cells = batch.cut({**named, **self.path})
        return cells | {"length": np.full(batch.chosen.size * batch.shape[-1], cells["length"])}

    def _ask(self, wanted: int, batch: Batch, incoming: Array, out: Array, mass: float = 1.0, **named: Any) -> None:
        """Note the `wanted` doubts of the Fortran, about particles with the `named` theta and density."""
        # A tangled field's lines are about as wide as those at 60 degrees.
        cells = self._cells(batch, {"angle": pi / 3, "plasma": 0.0, **self.points, **named})
        doubts = np.zeros(len(out), np.intc)
        unconverged(core.ray_doubts(**cells, mass=mass, incoming=incoming, outgoing=out.T, doubts=doubts))
        for doubt, cause in _DOUBTS.items() if anywhere(doubts & wanted) else ():
            self._doubt(cause, batch, doubts & wanted & doubt > 0)

    def _wanted(self) -> int:
        """Return the doubts that concern all its particles together."""
        return int(self.modal * (numbers.DOUBT_PHASE + self.chained * numbers.DOUBT_MODES))

    def _check(self, batch: Batch, incoming: Array, out: Array) -> None:
        if wanted := self._wanted():
            self._ask(
                wanted, batch, incoming, out, theta=1.0, density=np.minimum(self.electrons._density, LARGEST_INPUT)
            )

    def fill(self, shape: tuple[int, ...], light: list[Any], chosen: Any, out: Array) -> None:
        """Put the `chosen` rays into `out`, given the `light` that enters them."""
        size = max(self._batch_cells() // max(shape[-1], 1), 1)

        def evaluate(first: int, last: int) -> None:
            for start in range(first * size, min(last * size, len(out)), size):
                stop = min(start + size, len(out))
                if not anywhere(own := chosen[start:stop]):
                    continue
                behind, stokes = piece(light, shape[:-1], start, stop), np.zeros((stop - start, 4))
                if shape[-1]:
                    self._trace(batch := Batch(shape, start, stop, own), behind, stokes)
                    self._check(batch, behind, stokes)
                else:
                    stokes[:] = behind.T
                np.copyto(out[start:stop], stokes, where=own[:, None])

        Job(evaluate, -(-len(out) // size), 1, 16).finish()


class CellTracer(Tracer):
    """Rays through uniform cells."""

    def _batch_cells(self) -> int:
        thermal = "plasma" not in self.points and all(kind == numbers.KIND_THERMAL for kind, _ in self.parts)
        return min(_THERMAL_BATCH if thermal else _BATCH, *(most_points(own) for _, own in self.parts))

    def _coefficients(self, batch: Batch, **arguments: Any) -> Array:
        """Return one component's eight coefficients for each cell, or in a plasma at an angle its two times five."""
        count = batch.chosen.size * batch.shape[-1]
        arguments["status"] = status = np.zeros(count, np.intc)
        if self.modal:
            both = np.empty((2, count, len(POLARIZATIONS)))
            core.polarized_plasma(**arguments, emissivity=both[0].T, absorption=both[1].T)
            values = np.concatenate(both, axis=1)
        elif "angle" in arguments:
            values = np.empty((count, len(EIGHT)))
            core.stokes(**arguments, coefficients=values.T)
        else:
            values, (j, alpha, index2) = np.zeros((count, len(EIGHT))), np.ones((3, count))
            if "plasma" in arguments:
                core.tangled_plasma(**arguments, emissivity=j, absorption=alpha, index2=index2)
            else:
                core.tangled(**arguments, emissivity=j, absorption=alpha)
            values[:, 0], values[:, 3] = j / index2, alpha
        if anywhere(status):
            self._doubt(UNCONVERGED, batch, unconverged(status).reshape(-1, batch.shape[-1]).any(axis=1))
        return values

    def _check_gain(self, batch: Batch, values: Array) -> None:
        alpha = values[:, -2:] if self.modal else values[:, 3:4] - np.hypot(values[:, 4:5], values[:, 5:6])
        if (alpha < 0).any():
            with np.errstate(all="ignore"):
                depths = (alpha * batch.cut(self.path)["length"].reshape(-1, 1)).reshape(
                    batch.chosen.size, -1, alpha.shape[1]
                )
                depths = np.cumsum(np.clip(np.nan_to_num(depths), -1e6, 1e6), axis=1)
                gains = np.maximum.accumulate(np.maximum(depths, 0), axis=1) - depths
            self._doubt(SATURATED, batch, (gains > LARGEST_GAIN).any(axis=(1, 2)))

    def _trace(self, batch: Batch, incoming: Array, out: Array) -> None:
        points = batch.cut(self.points)
        values, *others = (
            self._coefficients(batch, **points, **batch.cut(own), kind=kind, **self.options) for kind, own in self.parts
        )
        for more in others:
            values += more
        if "plasma" not in points and not np.isfinite(values.sum()):
            self._doubt(INFINITE_CELL, batch, ~np.isfinite(values).reshape(len(out), -1).all(axis=1))
        for key, row in batch.cut(self.background).items():
            values[:, (_TEN if self.modal else EIGHT).index(key)] += row
        self._check_gain(batch, values)
        ends = {**batch.cut(self.path), "incoming": incoming, "stokes": out.T}
        if self.modal:
            j, alpha = values.T[: len(POLARIZATIONS)], values.T[len(POLARIZATIONS) :]
            status = core.transfer_modes(**points, emissivity=j, absorption=alpha, coupling=self.coupling, **ends)
        else:
            status = core.transfer(values.T, **ends)
        if status:
            self._doubt(UNCONVERGED, batch, unconverged(status))

    def _check(self, batch: Batch, incoming: Array, out: Array) -> None:
        super()._check(batch, incoming, out)
        for part in self.electrons.components:
            shape = getattr(part, "population", part)
            if self.continuous or not isinstance(shape, Thermal) or batch.shape[-1] < 2:
                continue
            theta = shape._plain["theta_e"]
            if np.min(batch.cut({"theta": theta})["theta"]) < _BROAD_THETA:
                mass = PARTICLES[part.particle].mass
                self._ask(
                    numbers.DOUBT_LAYER, batch, incoming, out, mass, theta=theta, density=part._density, plasma=0.0
                )


class SampleTracer(Tracer):
    """Rays through samples."""

    def _wanted(self) -> int:
        return int(super()._wanted() + numbers.DOUBT_ACROSS * (not has_faraday(self.electrons)))

    def _cells(self, batch: Batch, named: dict[str, Any]) -> dict[str, Array]:
        rows = batch.rows({**named, **self.path})
        falling = rows["position"][:, :1] > rows["position"][:, -1:]
        rows = {name: np.where(falling, it[:, ::-1], it) for name, it in rows.items()}
        ends = np.pad(rows.pop("position"), ((0, 0), (1, 1)), mode="edge")
        rows["length"] = np.clip((ends[:, 2:] - ends[:, :-2]) / 2, 0, LARGEST_INPUT)  # A masked ray may be in no order.
        return {name: it.ravel() for name, it in rows.items()}

    def _trace(self, batch: Batch, incoming: Array, out: Array) -> None:
        summed: list[Any] = []
        for kind, own in self.parts:
            count = sum(getattr(it, "width", 1) for it in own["parameters"])
            summed += [count, own["density"], kind, *own["parameters"]]
        count, samples = len(out), batch.shape[-1]
        background = np.zeros((count * samples, len(EIGHT)))
        for (quantity, key), row in batch.cut(self.background).items():
            background[:, EIGHT.index((quantity, _MODES_AS_EIGHT.get(key, key)))] = row
        named = {"plasma": 0.0, "angle": 0.0, **self.points, **self.path}
        rows = batch.rows(named | {key: self.given.as_given(name, named[key]) for key, name in _MAY_LACK.items()})
        parameters = batch.cut({"parameters": summed})["parameters"]
        order = numbers.FIELD_ORDERED if "angle" in self.points else numbers.FIELD_TANGLED
        fixed = {"kind": numbers.KIND_SUM, "density": 1.0, "order": order, "coupling": self.coupling, **self.options}
        gain, status = np.ones(count), np.zeros(count, np.intc)
        for ray in np.flatnonzero(batch.chosen):
            its = slice(ray * samples, (ray + 1) * samples)
            gain[ray], status[ray] = core.ray_samples(
                **{name: it[ray] for name, it in rows.items()},
                parameters=parameters[:, its] if parameters.shape[1] > 1 else parameters,
                background=background[its].T,
                incoming=incoming[:, ray % incoming.shape[1]],
                stokes=out[ray],
                **fixed,
            )
        if (status == numbers.INVALID_INPUT).any():  # Every sample has been checked, so the fault lies between two.
            raise ValueError(
                "gamma_max and gamma_cut must not both be inf at a place between two samples where the index is 1 or "
                "less. An interval takes inf from either of its ends, so give a finite gamma_max at both"
            )
        self._doubt(SATURATED, batch, np.log(gain) > LARGEST_GAIN)
        self._doubt(UNCONVERGED, batch, unconverged(status))
