"""Each folder of the Fortran uses only those below it, and the build needs no more than Python's standard library."""

import re
import sys

import pytest


@pytest.fixture(scope="module")
def folders(root):
    """Return the folders in the order of the manual's table."""
    return re.findall(
        r"^\| `fortran/(\w+)` \|", (root / "docs/maintainers/method.md").read_text(encoding="utf-8"), re.MULTILINE
    )


def test_the_manual_lists_every_folder(root, folders):
    assert sorted(folders) == sorted({it.parent.name for it in root.glob("fortran/*/*.f90")})


def test_no_folder_uses_a_later_one(root, folders):
    files = list(root.glob("fortran/*/*.f90"))
    layer = {it.stem: folders.index(it.parent.name) for it in files}
    uses = [(it.stem, name) for it in files for name in re.findall(r"^ *use (cyclo\w*)", it.read_text(), re.MULTILINE)]
    assert [(user, used) for user, used in uses if layer.get(used, 0) > layer[user]] == []


@pytest.mark.parametrize("name", ["fortran_source", "table_file"])
def test_the_builds_table_tools_need_the_standard_library_alone(root, name):
    text = (root / f"pycyclo/storage/{name}.py").read_text()
    assert set(re.findall(r"^(?:from|import) (\w+)", text, re.MULTILINE)) <= sys.stdlib_module_names
