"""Another name of pycyclo.physics.slabs, which programs and pickles use."""

import importlib
import sys

sys.modules[__name__] = importlib.import_module("pycyclo.physics.slabs")
