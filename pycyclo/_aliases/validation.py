"""Another name of pycyclo.mm03.checks, which programs and pickles use."""

import importlib
import sys

sys.modules[__name__] = importlib.import_module("pycyclo.mm03.checks")
