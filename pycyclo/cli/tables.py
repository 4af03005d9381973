"""Rebuild the tables from the integrator.

It writes nothing until every table is made. A build from source takes in what tables/ then holds.
The paper's three products can be used at once: pass the folder as `tables=` to pycyclo.mm03, or as
--tables to `pycyclo export`.
"""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument(
        "--output", type=Path, default=Path("tables"), metavar="DIR", help="the folder to write (default: tables)"
    )
    parser.add_argument(
        "--harmonics",
        type=int,
        default=10,
        help="the number of harmonics in the paper's fits and table, up to 20 (default 10)",
    )
    parser.add_argument("--paper-only", action="store_true", help="make the paper's three products alone")


def run(options: argparse.Namespace) -> int:
    """Write the tables."""
    from ..tabulate import write_tables

    for path in write_tables(options.output, options.harmonics, options.paper_only):
        print(path)
    return 0
