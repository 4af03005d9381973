"""Run the paper's tests on this build, and print each measured error."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("--seed", type=int, default=2003, help="for the points off the tables' grids (default 2003)")


def run(options: argparse.Namespace) -> int:
    """Print the errors. The status is 1 if any is past its bound."""
    from ..mm03.checks import checks

    if options.seed < 0:
        raise ValueError(f"--seed must be 0 or more, not {options.seed}")
    failures = 0
    print(f"{'':4} {'error':>8} {'bound':>8}")
    for check in checks(options.seed):
        holds = check.error <= check.bound
        failures += not holds
        print(f"{'ok' if holds else 'FAIL':4} {check.error:8.1e} {check.bound:8.1e}  {check.name}", flush=True)
    print(f"{failures} checks failed" if failures else "all checks hold")
    return int(failures > 0)
