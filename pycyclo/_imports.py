"""Imports that would otherwise go astray: in the source folder, and of the modules that pickles name."""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

#: Other names of modules. Programs and pickles use them.
ALIASES = {
    "pycyclo.comparison": "pycyclo.mm03.comparison",
    "pycyclo.electron": "pycyclo.physics.electron",
    "pycyclo.kernel": "pycyclo.physics.kernel",
    "pycyclo.plasma": "pycyclo.physics.coefficients",
    "pycyclo.populations": "pycyclo.physics.populations",
    "pycyclo.transfer": "pycyclo.physics.slabs",
    "pycyclo.validation": "pycyclo.mm03.checks",
}


class _AliasFinder:
    def find_spec(self, name: str, _path: Any = None, _target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in ALIASES else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(ALIASES[module.__name__])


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
else:
    sys.meta_path.append(_AliasFinder())
