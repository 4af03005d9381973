"""Where the package keeps its data."""

from importlib import resources
from pathlib import Path


def installed(folder: str) -> Path:
    """Return a folder of the package's data, "tables" or "fortran"."""
    # Ask for a file: in an editable install, only files have real paths.
    known = {"tables": "gauss.txt", "fortran": "sources.txt"}[folder]
    return Path(str(resources.files("pycyclo") / folder / known)).parent


def licence() -> str:
    """Return the text of pycyclo's licence."""
    return (resources.files("pycyclo") / "fortran" / "LICENSE").read_text(encoding="utf-8")
