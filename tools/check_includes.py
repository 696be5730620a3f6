"""Fails unless the kernel's folders include one way, and its files in no circle."""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

KERNEL = Path(__file__).parents[1] / "distreach" / "kernel"
LAYERS = (
    "memory",
    "zones",
    "system/code",
    "system/graph",
    "system",
    "store",
    "spill",
    "runtime",
    "engines/*",
    ".",
)
"""A folder may include itself and those in earlier rows. So no engine includes another."""


def layer(folder: Path) -> int | None:
    parents = str(folder), str(folder.parent / "*")
    return next((LAYERS.index(name) for name in parents if name in LAYERS), None)


def complaints(root: Path) -> Iterator[str]:
    includes = {
        path.relative_to(root): [Path(n) for n in re.findall(r'#include "(.+)"', path.read_text())]
        for path in sorted(root.rglob("*.[ch]pp"))
    }
    for path, included in includes.items():
        own = layer(path.parent)
        if own is None:
            yield f"{path}: its folder is missing from LAYERS"
            continue
        for other in included:
            if other.name == "schema.hpp" or other.parent == path.parent:
                continue
            if (layer(other.parent) or 0) >= own:
                yield f"{path} may not include {other}"
    try:
        TopologicalSorter(includes).prepare()
    except CycleError as error:
        yield "these include each other: " + ", ".join(map(str, error.args[1]))


if __name__ == "__main__":
    sys.exit("\n".join(complaints(KERNEL)) or 0)
