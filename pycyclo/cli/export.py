"""Write the library as cyclo.f90, with its tables inside, and the C header cyclo.h.

Then `gfortran -O2 -c DIR/cyclo.f90` and `gfortran prog.f cyclo.o` are the whole build.
"""

import argparse
from importlib import metadata
from pathlib import Path

from ..bindings.library import PARTS, Library
from ..mm03.products import PAPER_BLOCKS, paper_block
from ..storage.atomic import destination, write_whole
from ..storage.fortran_source import table_module
from ..storage.installed import installed, licence

_BUILD = """Compile this file by itself, and then link it with your program and its own flags:

    gfortran -O2 -c cyclo.f90
    gfortran -Ofast -fno-automatic prog.f cyclo.o

Flags that change the default kinds, such as -fdefault-real-8 and -fdefault-integer-8, belong in both commands.
Add -frecursive for threads, and -fPIC for a shared library."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write the two files")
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
    parts = [part for part in PARTS if part in (options.parts or PARTS)]
    library = Library(installed("fortran"), parts)
    tables = {path.name: path for path in sorted(installed("tables").glob("*.txt"))}
    if options.tables:
        for block, (name, _, _) in PAPER_BLOCKS.items():
            paper_block(block, options.tables)
            tables[name] = options.tables / name
    derived = library.derived(python=False)
    title = f"pycyclo {metadata.version('pycyclo')}, written by `pycyclo export --parts {' '.join(parts)}`."
    notice = "".join(
        f"! {line}".rstrip() + "\n" for line in [title, "", *_BUILD.splitlines(), "", *licence().splitlines()]
    )
    header = derived.pop("cyclo.h")
    flags, *modules = library.modules.values()  # Its errors must be the first that a compiler prints.
    data = [table_module(path) for path in tables.values() if f"cyclo_{path.stem}_data" in library.needed]
    files = {"cyclo.f90": "\n".join([notice, flags, *data, *modules, *derived.values()]), "cyclo.h": header}
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in files:
        destination(options.folder / name)
    for name, text in files.items():
        write_whole(options.folder / name, text)
        print(options.folder / name)
    return 0
