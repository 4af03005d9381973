"""The compiled library, in the fastest build that this processor can run."""

import importlib
import importlib.util
import os
from typing import Any

SUCCESS, INVALID_INPUT, OUT_OF_RANGE, NOT_CONVERGED = range(4)


def _load() -> tuple[str, Any]:
    if importlib.util.find_spec("._baseline", __package__) is None:
        raise ImportError(
            "this is pycyclo's source folder, which holds no compiled code and hides any installed copy. "
            "Install with `pip install .`, then start Python in another folder, or as `python -P`."
        )
    wanted = os.environ.get("PYCYCLO_SIMD") or "auto"
    if wanted not in ("auto", "baseline"):
        raise ImportError(f"PYCYCLO_SIMD must be 'auto' or 'baseline', not {wanted!r}")
    baseline = importlib.import_module("._baseline", __package__)
    if wanted == "auto" and baseline.has_avx2() and importlib.util.find_spec("._avx2", __package__):
        return "avx2", importlib.import_module("._avx2", __package__)
    return "baseline", baseline


_name, core = _load()


def instruction_set() -> str:
    """Return the build in use, "avx2" or "baseline". PYCYCLO_SIMD=baseline in the environment forces the latter."""
    return _name
