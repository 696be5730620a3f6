"""The C++ kernel: what runs once per node or transition. `_native.pyi` is its interface.

Other folders import it from here, since import-linter cannot see a compiled module.
"""

from typing import TYPE_CHECKING

from distreach.kernel._native import (
    SOURCES,
    ErrorWalk,
    Fault,
    Locator,
    Malformed,
    NodeSet,
    RandomWalks,
    ReadFailure,
    Run,
    Search,
    Unmerged,
    Walk,
    WriteFailure,
    describe,
    probe,
    replay,
    unmerge,
    vector_variants,
)

if TYPE_CHECKING:
    from distreach.kernel._native import _Batch as _Batch
    from distreach.kernel._native import _Found as _Found

__all__ = [
    "SOURCES",
    "ErrorWalk",
    "Fault",
    "Locator",
    "Malformed",
    "NodeSet",
    "RandomWalks",
    "ReadFailure",
    "Run",
    "Search",
    "Unmerged",
    "Walk",
    "WriteFailure",
    "describe",
    "probe",
    "replay",
    "unmerge",
    "vector_variants",
]
