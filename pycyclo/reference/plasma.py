"""Another name of pycyclo.reference.populations, which pickles use."""

import importlib
import sys

sys.modules[__name__] = importlib.import_module("pycyclo.reference.populations")
