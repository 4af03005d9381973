"""Another name of pycyclo.physics.populations, which programs and pickles use."""

import importlib
import sys

sys.modules[__name__] = importlib.import_module("pycyclo.physics.populations")
