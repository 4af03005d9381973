"""Another name of pycyclo.engine.core, which pickles use."""

import importlib
import sys

sys.modules[__name__] = importlib.import_module("pycyclo.engine.core")
