"""Constraint programming for railway scheduling."""

from pathlib import Path

import lazy_loader

# The exports are listed in __init__.pyi. Many need pydantic or ortools, so each is imported on its first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# In a checkout, adapters/ lies beside this package rather than inside it.
if not (Path(__file__).parent / "adapters").is_dir():
    __path__.append(str(Path(__file__).parent.parent))
