"""sqlite-utils, without the pandas that it loads wherever it finds one: 50 MB that no log needs."""

import sys

_hidden = "pandas" not in sys.modules
if _hidden:
    sys.modules["pandas"] = None  # type: ignore[assignment]
try:
    from sqlite_utils import Database
finally:
    if _hidden:
        del sys.modules["pandas"]

__all__ = ["Database"]
