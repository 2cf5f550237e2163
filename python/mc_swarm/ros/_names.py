"""The drones' names in topics."""

import re
from collections.abc import Iterable


def topic_names(names: Iterable[str]) -> list[str]:
    """A drone's own, if ROS allows that and no other drone could have it."""
    is_allowed = re.compile(r"(?!drone\d+$|.*__)[A-Za-z]\w*", re.ASCII).fullmatch
    return [name if is_allowed(name) else f"drone{index}" for index, name in enumerate(names)]
