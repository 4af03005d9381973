"""The Fortran library as a whole, or the parts of it that a program needs."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from . import declarations, fortran
from .signatures import enumerations, routines

#: What `pycyclo export --parts` offers: the modules whose entry points make each part.
PARTS = {
    "paper": ["cyclo_paper"],
    "electron": ["cyclo_electrons"],
    "thermal": ["cyclo_maxwellian"],
    "populations": ["cyclo_populations", "cyclo_slabs", "cyclo_by_kind", "cyclo_spheres", "cyclo_numbers"],
    "stokes": ["cyclo_stokes", "cyclo_rays"],
    "plasma": ["cyclo_plasma", "cyclo_free_free", "cyclo_mode_rays", "cyclo_ray_warnings"],
    "layers": ["cyclo_sampled_rays"],
    "kernel": ["cyclo_kinetics", "cyclo_zones"],
    "bins": ["cyclo_spectra"],
}
_USE = re.compile(r"^ *(?:!.*\n *)?use (cyclo\w*)(?:.*&\n)*.*\n", re.MULTILINE)


class Library:
    """The modules that `folder`/sources.txt lists and the `parts` need, then any `extra` files."""

    def __init__(self, folder: Path, parts: Iterable[str] = PARTS, extra: Iterable[str] = ()) -> None:
        self.folder = folder
        names = [*(folder / "sources.txt").read_text(encoding="utf-8").split(), *extra]
        texts = {Path(name).stem: (folder / name).read_text(encoding="utf-8") for name in names}
        #: Also the modules that hold tables, which have no source here.
        self.needed = {"cyclo_flags", "cyclo_single", *(Path(name).stem for name in extra)}
        self.needed.update(module for part in parts for module in PARTS[part])
        for name, text in reversed(texts.items()):
            if name in self.needed:
                self.needed.update(_USE.findall(text))
        self.modules = {name: text for name, text in texts.items() if name in self.needed}
        self.modules["cyclo"] = _USE.sub(lambda use: use[0] if use[1] in self.needed else "", texts["cyclo"])
        self.routines = [it for text in self.modules.values() for it in routines(text)]
        self.enumerations = [it for text in self.modules.values() for it in enumerations(text)]

    def header(self) -> str:
        """Return cyclo.h."""
        template = (self.folder / "bindings" / "cyclo.h.in").read_text(encoding="utf-8")
        return declarations.c_header(template, self.routines, self.enumerations)

    def derived(self, python: bool) -> dict[str, str]:
        """Return the derived files by name: for the Python package, or for a library without it."""
        bound = self.routines
        if not python:
            kept = (replace(it, entries=tuple(e for e in it.entries if e.language != "python")) for it in bound)
            bound = [it for it in kept if it.entries]
        files = {"cyclo_entries.f90": fortran.modules(bound), "old_entries.f90": fortran.old_entries(bound)}
        if not python:
            files["cyclo_entries.f90"] += "\n" + fortran.old_interfaces(bound)
            return files | {"cyclo.h": self.header()}
        return files | {
            "python_entries.f90": fortran.python_entries(bound),
            "legacy.py": declarations.legacy_module(bound),
            "_numbers.py": declarations.numbers_module(self.enumerations),
        }
