"""The exported library: one Fortran file with its tables inside, the C header, and project files for CMake and fpm."""

from collections.abc import Callable, Iterable
from pathlib import Path

from .library import PARTS, Library

_BUILD = """Compile this file by itself, and then link it with your program and its own flags:

    gfortran -O2 -c cyclo.f90
    gfortran -Ofast -fno-automatic prog.f cyclo.o

Flags that change the default kinds, such as -fdefault-real-8 and -fdefault-integer-8, belong in both commands.
Add -frecursive for threads, and -fPIC for a shared library."""


def project_files(
    fortran: Path,
    tables: Iterable[Path],
    wanted: Iterable[str],
    table_module: Callable[[Path], str],
    version: str,
    licence: str,
) -> dict[str, str]:
    """Return the text of each file. `table_module` turns a table into Fortran."""
    parts = [part for part in PARTS if part in wanted]
    library = Library(fortran, parts)
    derived = library.derived(python=False)
    title = f"pycyclo {version}, written by `pycyclo export --parts {' '.join(parts)}`."
    lines = [title, "", *_BUILD.splitlines(), "", *licence.splitlines()]
    notice = "".join(f"! {line}".rstrip() + "\n" for line in lines)
    header = derived.pop("cyclo.h")
    flags, *modules = library.modules.values()  # Its errors must be the first that a compiler prints.
    data = [table_module(path) for path in tables if f"cyclo_{path.stem}_data" in library.needed]
    files = {"cyclo.f90": "\n".join([notice, flags, *data, *modules, *derived.values()]), "cyclo.h": header}
    for name in ("CMakeLists.txt", "fpm.toml"):
        template = (fortran / "bindings" / f"{name}.in").read_text(encoding="utf-8")
        files[name] = template.replace("@VERSION@", version)
    return files
