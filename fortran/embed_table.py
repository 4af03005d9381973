#!/usr/bin/env python3
"""Turn a table into a Fortran module, for the build. Usage: embed_table.py TABLE MODULE."""

import importlib
import sys
from pathlib import Path

# pycyclo itself cannot be imported before it is built, but its storage package stands alone.
sys.dont_write_bytecode = True
sys.path.append(str(Path(__file__).resolve().parents[1] / "pycyclo"))
fortran_source = importlib.import_module("storage.fortran_source")

table, module = map(Path, sys.argv[1:])
module.write_text(fortran_source.table_module(table), encoding="utf-8")
