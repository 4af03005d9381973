#!/usr/bin/env python3
"""Write the library as `pycyclo export` does, from a checkout in which nothing is built."""

import argparse
import importlib
import re
import sys
from pathlib import Path

# pycyclo itself cannot be imported before it is built, but its bindings and storage packages stand alone.
sys.dont_write_bytecode = True
root = Path(__file__).resolve().parents[1]
sys.path.append(str(root / "pycyclo"))
project, source, atomic = map(importlib.import_module, ("bindings.project", "storage.fortran_source", "storage.atomic"))

parser = argparse.ArgumentParser(
    prog="make export", usage='%(prog)s DIR=FOLDER [PARTS="PART ..."]', description=__doc__
)
parser.add_argument("folder", metavar="DIR")
parser.add_argument("parts", nargs="*", metavar="PARTS")
options = parser.parse_args()
if not options.folder:
    parser.error("DIR must name the folder to write")
if unknown := [part for part in options.parts if part not in project.PARTS]:
    parser.error(f"there is no part {unknown[0]}; the parts are {', '.join(project.PARTS)}")

version = re.findall(r"\bversion: '([\d.]+)'", (root / "meson.build").read_text(encoding="utf-8"))[0]
tables, licence = sorted((root / "tables").glob("*.txt")), (root / "LICENSE").read_text(encoding="utf-8")
files = project.project_files(
    root / "fortran", tables, options.parts or project.PARTS, source.table_module, version, licence
)
try:
    print(*atomic.write_project(Path(options.folder), files), sep="\n")
except OSError as error:
    sys.exit(f"make export: {error}")
