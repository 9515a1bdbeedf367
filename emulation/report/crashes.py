"""Which nodes of one version crashed and when, as far as the result tells."""

from emulation.results.folder import AnyResult
from emulation.results.schema import Result
from protocol.node import BS

#: By a node's index, the radio time of its crash, or None if the folder does not hold that.
Crashes = dict[int, float | None]


def crashes_of(result: AnyResult, version: str) -> Crashes:
    if not isinstance(result, Result):
        return {}
    outcome, crashed = result.outcomes[version], set(result.crashed)
    count = outcome.signaling.faults.get("crashes", 0)
    if count < len(crashed):  # this version stopped before all of them had crashed
        return {}
    died_s = outcome.died_s or {}
    crashes = {index: died_s.get(ue) for index, ue in enumerate(result.devices) if ue in crashed}
    if count > len(crashed):
        crashes[BS] = outcome.bs_died_s
    return crashes


def as_json(crashes: Crashes) -> list[tuple[int, float | None]]:
    """In milliseconds, and rounded as the times in `messages.csv` are, so that equal ones tie."""
    return [(node, None if s is None else round(s, 9) * 1e3) for node, s in crashes.items()]
