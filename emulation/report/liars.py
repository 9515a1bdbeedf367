"""What the UEs that lied in their beacons gain or lose, and what the honest ones do."""

from collections.abc import Collection, Iterator

from emulation.report.wording import counted
from emulation.results.schema import Result


def lying(result: Result) -> Iterator[str]:
    """Of the first version's tasks, on the true profiles."""
    liars = set(result.liars)
    if not liars or result.verdict == "incomplete":
        return
    parts = [f"{counted(len(liars), 'liar')}: {_saving(result, liars)}"]
    if honest := result.devices.keys() - liars:
        parts.append(f"{len(honest):,} honest: {_saving(result, honest)}")
    scope = "In the last slot, against" if result.slots else "Against"
    yield f"{scope} computing alone, {'; '.join(parts)}."


def _saving(result: Result, ues: Collection[str]) -> str:
    """A mean in joules, since an idle UE has next to nothing to take a share of."""
    devices = [device for ue, device in result.devices.items() if ue in ues]
    saved_j = [each.local_energy_j - each.energy_j for each in devices if each.energy_j is not None]
    if not saved_j:
        return "none survived"
    mean_j = sum(saved_j) / len(saved_j)
    return f"{abs(mean_j):.3g} J {'lost' if mean_j < 0 else 'saved'} each"
