"""Imports that would otherwise go astray: in the source folder, and of the modules that pickles name."""

import importlib.util
import sys
from importlib.machinery import PathFinder
from pathlib import Path

#: This folder is on the package's own path, so each of its files is a module of pycyclo.
ALIASES = Path(__file__).with_name("_aliases")


def _use_installed_copy() -> None:
    """Put the installed package in the place of the source folder, which holds no compiled code and hides it."""
    checkout = Path(__file__).resolve().parents[1]
    spec = PathFinder.find_spec("pycyclo", [entry for entry in sys.path if Path(entry).resolve() != checkout])
    if spec is None or spec.loader is None:
        raise ImportError("this is pycyclo's source folder, and no built copy is installed: run `pip install .`")
    del sys.modules[__name__]
    sys.modules["pycyclo"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["pycyclo"])


if importlib.util.find_spec("pycyclo._baseline") is None and Path(__file__).with_name("meson.build").exists():
    _use_installed_copy()
