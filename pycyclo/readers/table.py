"""The columns that a file holds, whatever its format, and the text that stands with them."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .headers import Label
from .text import ColumnsError

#: What a cell may hold in place of a finite number. Some columns may have one of the first two.
MISSING, LOG_OF_ZERO, OTHER = "missing", "-inf", "other"


@dataclass
class Columns:
    """The rows of a file, and the line that each came from."""

    path: Path
    #: NaN stands for text.
    rows: NDArray[np.float64]
    lines: NDArray[np.intc]
    #: What is wrong with the first cell of each column and kind that is not finite, in the order of the file.
    faults: dict[tuple[int, str], str]
    #: The text above and between the rows, with the number of each line; and that below and beside them.
    above: dict[str, int] = field(default_factory=dict)
    between: dict[str, int] = field(default_factory=dict)
    below: list[str] = field(default_factory=list)
    #: The rows that follow a line such as t=30.0.
    starts: list[int] = field(default_factory=list)
    #: Why some line may or may not be a row.
    problems: list[str] = field(default_factory=list)
    #: A table format has its own header, and counts rows. Its other metadata is never interpreted.
    header: list[Label] | None = None
    metadata: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.rows.shape[1])

    def where(self, row: int) -> str:
        """Return the place of a row, as a message names it."""
        return f"{self.path}, {'row' if self.header else 'line'} {self.lines[row]}"

    def column(self, place: int, allowed: str | None = None) -> NDArray[np.float64]:
        """Return a column, counted from 0. It must hold finite numbers alone, or cells of the `allowed` kind."""
        for (column, kind), fault in self.faults.items():
            if column == place and kind != allowed:
                raise ColumnsError(fault)
        return self.rows[:, place]
