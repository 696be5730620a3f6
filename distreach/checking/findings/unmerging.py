"""Finds the path to a finding or to a run-time error, where nodes on the way may have been merged.

Under `hull` there may be none, and then the finding does not count. See docs/merging.md.
"""

from functools import partial

from distreach.checking.attempts import Precision
from distreach.checking.refinements import hull
from distreach.coordinator.exploration import Exploration, Steps
from distreach.coordinator.findings import Finding, ModelFault
from distreach.kernel import Unmerged, unmerge
from distreach.model import expressions as e
from distreach.model.queries import Case
from distreach.program.schema import DIVERGES, MEETS_THE_NODE

_ANY_VALUE = -(2**63)


def least_value(case: Case, value: int, horizon: int) -> int:
    """What a path must reach to show as much. Beyond the horizon, a clock's values are alike."""
    if not case.clock or value == DIVERGES or not isinstance(case.added, e.Const):
        return value
    return _ANY_VALUE if value < 1 - 2 * horizon else min(value, 2 * horizon + 2)


def path_to(
    exploration: Exploration, observer: int, finding: Finding, least: int = MEETS_THE_NODE
) -> Steps[tuple[int, ...] | None]:
    """None without a trail. Empty if only extrapolation made a merged node look stuck."""
    control = exploration.control
    assert control
    if finding.node is None or not control.program.merges:
        return control.path_to(finding)
    return tuple((yield from _unmerged(exploration, finding.node, observer, least)).path)


def path_to_fault(exploration: Exploration, fault: ModelFault) -> Steps[tuple[int, ...] | None]:
    control = exploration.control
    assert control
    if fault.node < 0 or not control.program.merges:
        return fault.path or control.path(fault.node)
    found = yield from _unmerged(exploration, fault.node, fault.observer, 0, fault.site)
    return tuple(found.path)


def confirmed(
    exploration: Exploration, precision: Precision, observer: int, least: int = MEETS_THE_NODE
) -> Steps[Precision | None]:
    """Gives a hull's finding its path, or else returns the precision with which to search again."""
    control = exploration.control
    assert control
    finding = control.findings[observer]
    if finding.path is not None:
        return None
    assert finding.node is not None
    found = yield from _unmerged(exploration, finding.node, observer, least)
    if not found.path:
        return hull.refined(precision, found.blamed, exploration.stats().visited)
    value = found.value if control.program.goals[observer] else finding.value
    control.findings[observer] = finding._replace(value=value, node=None, path=tuple(found.path))
    return None


def confirmed_fault(
    exploration: Exploration, precision: Precision, fault: ModelFault
) -> Steps[ModelFault | Precision]:
    """The same for a run-time error, which is returned as the path meets it."""
    if fault.node < 0:
        return fault
    found = yield from _unmerged(exploration, fault.node, fault.observer, 0, fault.site)
    if not found.path:
        return hull.refined(precision, found.blamed, exploration.stats().visited)
    real = ModelFault(fault.site, found.value, found.detail, -1, found.moves)
    real.path = tuple(found.path)
    return real


def _unmerged(
    exploration: Exploration, node: int, observer: int | None, least: int, site: int | None = None
) -> Steps[Unmerged]:
    control = exploration.control
    assert control
    if (folder := exploration.settings.spill) and control.status.count("disk_written"):
        from distreach.checking.findings.mapped_trail import mapped

        trail = mapped(control.trail(), folder)
    else:
        trail = {first: memoryview(records) for first, records in control.trail()}
    work = partial(unmerge, control.program.tables, trail, node, observer, least, site)
    return (yield from exploration.in_turns(work))
