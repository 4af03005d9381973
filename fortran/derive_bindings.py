#!/usr/bin/env python3
"""Write the derived bindings, for the build. Usage: derive_bindings.py FOLDER [python]."""

import importlib
import sys
from pathlib import Path

# pycyclo itself cannot be imported before it is built, but its bindings package stands alone.
sys.dont_write_bytecode = True
here = Path(__file__).resolve().parent
sys.path.append(str(here.parent / "pycyclo"))
Library = importlib.import_module("bindings.library").Library

python = sys.argv[2:] == ["python"]
extra = [f"bindings/cyclo_{name}.f90" for name in ("probes", "python_cells", "python_rays")]
for name, text in Library(here, extra=extra * python).derived(python).items():
    path = Path(sys.argv[1], name)
    if not path.exists() or path.read_text(encoding="utf-8") != text:  # or all that follows would be rebuilt
        path.write_text(text, encoding="utf-8")
