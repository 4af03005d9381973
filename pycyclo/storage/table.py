"""The columns that a file holds, whatever its format."""

import math
import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.units import converted, described, spelled
from .headers import Heading, header_among, stated_units, stray_units, unplaced_units
from .prose import SYSTEM, kind_of, units_in_name
from .text import ColumnsError

#: Totals are printed with few digits.
_ROUNDED = 1e-3


class Use(NamedTuple):
    """How a column is read."""

    place: int
    name: str
    #: What it measures, as `kind_of` says.
    kind: str | None
    #: The units that the file may state for it without changing its numbers.
    units: Sequence[str]


@dataclass(frozen=True)
class Columns:
    """The rows of a file, the line that each came from, and what stands above them."""

    path: Path
    headings: list[Heading]
    #: NaN stands for text.
    rows: list[list[float]]
    lines: list[int]
    #: By column, what is wrong with its first cell that is not finite; and with its first that is not -inf either.
    faults: dict[int, str]
    graver_faults: dict[int, str]
    #: The rows that follow a line such as t=30.0.
    starts: list[int] = field(default_factory=list)
    #: Whether a word in the last row calls it a total or a mean.
    ends_in_summary: bool = False
    #: What `lines` counts.
    counted: str = "line"
    #: The comments between and below the rows, and the units beside them.
    footnotes: list[Heading] = field(default_factory=list)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.rows[0])

    def where(self, row: int) -> str:
        """Return the place of a row, as a message names it."""
        return f"{self.path}, {self.counted} {self.lines[row]}"

    def column(self, place: int, logarithms: bool = False) -> NDArray[np.float64]:
        """Return a column, counted from 0, which must hold finite numbers alone. -inf is a logarithm."""
        if fault := (self.graver_faults if logarithms else self.faults).get(place):
            raise ColumnsError(fault)
        return np.array([row[place] for row in self.rows])

    def header(self, known: Container[str]) -> Heading | None:
        """Return the last heading that has a name for each column, and a `known` one among them."""
        return header_among(self.headings, self.width, known)

    def unit(self, header: Heading | None, place: int, name: str) -> str | None:
        """Return the unit that the file gives for a column, wherever that stands."""
        units = {spelled(it): it for it in stated_units(self.headings, header, self.width, place, name)}
        if not units:
            return None
        first, *others = units.values()
        for other in others:
            if not is_same_unit(first, other):
                raise ColumnsError(
                    f"{self.path}: the column {name or place + 1} is said to be in {first} and in {other}"
                )
        return first

    def in_unit(
        self, header: Heading | None, place: int, name: str, unit: str, named: bool = False
    ) -> NDArray[np.float64]:
        """Return a column in `unit`. If its name has `named` that, the file must not state another."""
        values, stated = self.column(place), self.unit(header, place, name)
        fault = f"{self.path}: the column {name} is in {stated}"
        if stated and kind_of(unit) and re.match(r"(?i)a\.? ?u\.|arb", stated):
            raise ColumnsError(f"{fault}, which may mean arbitrary units; give it in {unit}")
        if stated is None or not spelled(stated) or (stated.lower() == "cgs" and not named):
            return values
        if named and not is_same_unit(stated, unit):
            raise ColumnsError(f"{fault}, but its name says {unit}")
        try:
            return converted(values, stated, unit)
        except ValueError as error:
            raise ColumnsError(f"{fault}, and must be convertible to {described(unit)}: {error}") from None

    def refuse_stray_units(self, header: Heading | None, expected: Iterable[str]) -> None:
        """Refuse a line of units that cannot be matched with the columns, unless it has only `expected` ones."""
        allowed = set(map(spelled, expected))
        if stray := [it for it in stray_units(self.headings, header, self.width) if spelled(it) not in allowed]:
            raise ColumnsError(
                f"{self.path}: a line names the unit {stray[0]}, but not one unit for each of the {self.width} "
                "columns; put each in brackets, and [] for a pure number"
            )

    def refuse_unplaced_units(self, header: Heading | None, uses: Sequence[Use]) -> None:
        """Refuse a unit that was given to no column, if it may be meant for one and would change its numbers."""
        names = [*(use.name for use in uses), *(header.names if header else [])]
        above = unplaced_units(self.headings, header, self.width, names)
        others = set(names) - {use.name.lower() for use in uses} - {use.name for use in uses}
        below = [it for note in self.footnotes for it in note.mentions if not any(map(it.is_about, others))]
        named = [header] if header else [it for it in self.headings if len(it.labels) == self.width]
        for use in uses:
            stated = self.unit(header, use.place, use.name)
            suspects = [it.unit for it in below if not stated or it.is_about(use.name)]
            if not stated:
                suspects += above + [unit for it in named for unit in units_in_name(it.labels[use.place].written)]
            for unit in dict.fromkeys(suspects):
                in_si = use.kind in ("length", "field", "density") and re.fullmatch(SYSTEM, unit)
                bears = in_si or (use.kind and kind_of(unit) == use.kind)
                if bears and not any(is_same_unit(unit, it) for it in ([stated] if stated else use.units)):
                    raise ColumnsError(
                        f"{self.path}: the file names the unit {unit}, which may be that of column {use.place + 1}; "
                        "give each column a name without spaces in the header, and its unit in brackets after that"
                    )

    def refuse_totals(self, places: list[int]) -> None:
        """Refuse a last row that sums up the others in these columns."""
        *above, last = ([row[place] for place in places] for row in self.rows)
        pairs = [(total, sum(column)) for total, *column in zip(last, *above, strict=True) if total]
        summed = len(above) > 2 and len(pairs) > 0 and all(math.isclose(*it, rel_tol=_ROUNDED) for it in pairs)
        # Each step of a grid that doubles is nearly the sum of those before it.
        summed = summed and not all(
            math.isclose(total, 2 * column[-1], rel_tol=10 * _ROUNDED)
            and math.isclose(total, 4 * column[-2], rel_tol=10 * _ROUNDED)
            for total, *column in zip(last, *above, strict=True)
        )
        if summed or self.ends_in_summary:
            raise ColumnsError(f"{self.where(-1)}: this row sums up the others; remove it, or start it with #")


def is_same_unit(one: str, other: str) -> bool:
    """Return whether two labels name one unit."""
    try:
        return bool(np.allclose(converted(np.array([1.0, 2.0]), one, spelled(other)), [1, 2], rtol=1e-6, atol=0))
    except ValueError:
        return False
