"""The bindings that the build derives for the part `thermal`, against the texts in data/bindings.

Read those to see what the marks in the Fortran turn into. After a deliberate change, copy the new texts over them.
"""

import pytest

from pycyclo.bindings.library import Library


@pytest.mark.parametrize(
    ("name", "python"),
    [
        ("cyclo.h", False),
        ("cyclo_entries.f90", False),
        ("old_entries.f90", False),
        ("python_entries.f90", True),
        ("legacy.py", True),
    ],
)
def test_the_derived_text(root, tmp_path, name, python):
    library = Library(root / "fortran", ["thermal"])
    library.routines = [it for it in library.routines if it.module == "cyclo_maxwellian"]
    (new := tmp_path / f"{name}.txt").write_text(library.derived(python)[name])
    assert new.read_text() == (root / "tests/data/bindings" / new.name).read_text(), f"the new text is in {new}"
