"""Another name of pycyclo.engine.threads, which pickles use."""

import importlib
import sys

sys.modules[__name__] = importlib.import_module("pycyclo.engine.threads")
