"""Run the paper's tests and those of the Faraday terms on this build, and print each measured error."""

import argparse
from collections.abc import Iterator

from ..physics.populations import Kappa, PowerLaw, Thermal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("--seed", type=int, default=2003, help="the seed of the random test points (default 2003)")


def _checks(seed: int) -> Iterator[tuple[str, float, float]]:
    """Yield each test's name, its error, and the most that this may be."""
    # These load SciPy, which no other command should wait for.
    from ..mm03.checks import checks
    from ..physics.identities import DENSITY, cold_limit, kramers_kronig

    yield from checks(seed)
    for name, electrons, highest in (
        ("thermal", Thermal(theta_e=2, n_e=DENSITY), 1e5),
        ("kappa", Kappa(kappa=6, width=1, n_e=DENSITY), 1e7),
    ):
        error = max(kramers_kronig(s, 1.0, electrons, highest) for s in (4.4, 300.0))
        yield f"Kramers and Kronig's relations, for {name} electrons", error, 1e-4
    yield "the cold limit of the Faraday terms, at theta = 1e-7", cold_limit(Thermal(theta_e=1e-7, n_e=DENSITY)), 1e-4
    slow = PowerLaw(index=3, gamma_min=1 + 1e-8, gamma_max=1 + 1e-7, steps=True, n_e=DENSITY)
    yield "the same for a slow power law, with its steps", cold_limit(slow), 1e-4


def run(options: argparse.Namespace) -> int:
    """Print the errors. The status is 1 if any is past its bound."""
    if options.seed < 0:
        raise ValueError(f"--seed must be 0 or more, not {options.seed}")
    failures = 0
    print(f"{'':4} {'error':>8} {'bound':>8}")
    for name, error, bound in _checks(options.seed):
        holds = error <= bound
        failures += not holds
        print(f"{'ok' if holds else 'FAIL':4} {error:8.1e} {bound:8.1e}  {name}", flush=True)
    print(f"{failures} checks failed" if failures else "all checks hold")
    return int(failures > 0)
