"""Warnings that name the script's line, and come once for each."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent.parent)
_given: set[tuple[str, str]] = set()


def line_of_the_script() -> str:
    """The innermost call from outside this package, as in `orbit.py:12`."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
    return f"{Path(frame.f_code.co_filename).name}:{frame.f_lineno}" if frame else "the script"


def warn_once(line: str, kind: str, text: str) -> None:
    """A loop would repeat it at every turn, with other figures."""
    if (line, kind) not in _given:
        _given.add((line, kind))
        warnings.warn(f"{line}: {text}", stacklevel=1)
