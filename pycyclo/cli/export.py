"""Write the whole library as cyclo.f90, with its tables inside, and the C header cyclo.h.

Then `gfortran -O2 DIR/cyclo.f90 prog.f` is the whole build.
"""

import argparse
from importlib import metadata
from pathlib import Path

from .._tables import PAPER_BLOCKS, installed, paper_block
from ..storage.atomic import write_whole
from ..storage.fortran_source import single_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write the two files")
    parser.add_argument("--tables", type=Path, metavar="DIR", help="take the paper's products from `pycyclo tables`")


def run(options: argparse.Namespace) -> int:
    """Write the files."""
    sources = installed("fortran")
    tables = {path.name: path for path in sorted(installed("tables").glob("*.txt"))}
    if options.tables:
        for block, (name, _, _) in PAPER_BLOCKS.items():
            paper_block(block, options.tables)
            tables[name] = options.tables / name
    package = metadata.metadata("pycyclo")
    notice = [f"pycyclo {package['Version']}, written by `pycyclo export`.", "", *package["License"].splitlines(), ""]
    files = {
        "cyclo.f90": "".join(f"! {line.strip()}".rstrip() + "\n" for line in notice)
        + single_file(sources, list(tables.values())),
        "cyclo.h": (sources / "bindings" / "cyclo.h").read_text(encoding="utf-8"),
    }
    options.folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        write_whole(options.folder / name, text)
        print(options.folder / name)
    return 0
