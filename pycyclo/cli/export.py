"""Write the library as cyclo.f90, with its tables inside, the C header cyclo.h, and files for CMake and fpm.

Then `gfortran -O2 -c DIR/cyclo.f90` and `gfortran prog.f cyclo.o` are the whole build.
"""

import argparse
from importlib import metadata
from pathlib import Path

from ..bindings.library import PARTS
from ..bindings.project import project_files
from ..mm03.products import PAPER_BLOCKS, paper_block
from ..storage.atomic import write_project
from ..storage.fortran_source import table_module
from ..storage.installed import installed, licence


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write the files")
    parser.add_argument(
        "--parts",
        nargs="+",
        action="extend",
        choices=PARTS,
        metavar="PART",
        help=f"write only these, and what they need: {', '.join(PARTS)} (default: all)",
    )
    parser.add_argument("--tables", type=Path, metavar="DIR", help="take the paper's products from `pycyclo tables`")


def run(options: argparse.Namespace) -> int:
    """Write the files."""
    tables = {path.name: path for path in sorted(installed("tables").glob("*.txt"))}
    if options.tables:
        for block, (name, _, _) in PAPER_BLOCKS.items():
            paper_block(block, options.tables)
            tables[name] = options.tables / name
    about = metadata.version("pycyclo"), licence()
    files = project_files(installed("fortran"), tables.values(), options.parts or PARTS, table_module, *about)
    print(*write_project(options.folder, files), sep="\n")
    return 0
