#!/usr/bin/env python3
"""Install the compiler's module files, which meson does not know by name. Usage: install_modules.py TO FROM..."""

import os
import shutil
import sys
from pathlib import Path

destination = Path(os.environ["MESON_INSTALL_DESTDIR_PREFIX"], sys.argv[1])
destination.mkdir(parents=True, exist_ok=True)
for folder in sys.argv[2:]:
    for module in Path(folder).glob("*.mod"):
        shutil.copy(module, destination)
