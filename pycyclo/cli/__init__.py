"""The command line."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import NoReturn

from ..readers.report import collected_reports
from . import crosscheck, export, ray, spectrum, tables, validate


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: object) -> None:
        super().__init__(allow_abbrev=False, **options)  # type: ignore[arg-type]

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for success, 1 for a check that failed, and 2 for a mistake."""
    parser = _Parser(prog="pycyclo", description="Cyclo-synchrotron emission and absorption, in Gaussian CGS units.")
    parser.add_argument("--version", action="version", version=f"pycyclo {metadata.version('pycyclo')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in (spectrum, ray, validate, tables, crosscheck, export):
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(
            module.__name__.rpartition(".")[2],
            help=summary,
            description=module.__doc__,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    words = sys.argv[1:] if arguments is None else arguments
    # Before Python 3.13, argparse takes -1e3 for an option, unless a space comes first.
    options = parser.parse_args([f" {it}" if re.fullmatch(r"-[\d.]+([eE][-+]?\d+|\.)", it) else it for it in words])
    name = f"pycyclo {options.command}"
    try:
        with warnings.catch_warnings(record=True) as caught, collected_reports() as reports:
            warnings.simplefilter("always")
            status = int(options.run(options))
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again on exit
        return 141
    except (ValueError, TypeError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        print(f"{name}: error: {cause}", file=sys.stderr)
        return 2
    except MemoryError:
        print(f"{name}: error: there is not enough memory for this input", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        return 130
    for line in dict.fromkeys(reports):
        print(f"{name}: note: {line}", file=sys.stderr)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"{name}: warning: {message}", file=sys.stderr)
    return status
