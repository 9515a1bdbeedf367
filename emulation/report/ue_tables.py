"""The tables of a run's offloads and of its UEs. A column that the folder lacks is left out."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from emulation.report.parts import Grid
from emulation.report.wording import counted
from emulation.results.schema import Outcome, Result
from emulation.results.tables import roles_of

#: The cells under each heading. None is a value that the folder does not hold.
Columns = Mapping[str, Sequence[str | None]]

MAX_ROWS = 1000
_NONE = "\N{EN DASH}"


def offload_grid(outcome: Outcome) -> Grid:
    offloads = sorted(outcome.offloads, key=lambda each: -each.bits)[:MAX_ROWS]
    columns: Columns = {
        "Demander": [each.demander for each in offloads],
        "Provider": [each.provider for each in offloads],
        "Size (kbit)": [_kbit(each.bits) for each in offloads],
        "Power (W)": [f"{each.power_w:.2e}" for each in offloads],
        "Granted at (ms)": [_ms(each.granted_s) for each in offloads],
        "Carried out (kbit)": [_kbit(each.sent_bits) for each in offloads],
    }
    return _grid("Offloads", columns, labels=2)


def ue_grid(result: Result) -> Grid:
    roles, ids = roles_of(result), list(islice(result.devices, MAX_ROWS))
    devices = [result.devices[ue] for ue in ids]
    names: Columns = {
        "UE": ids,
        "Role": [roles.get(ue, "undecided") for ue in ids],
        "CPU": [each.cpu_profile for each in devices],
    }
    figures = {
        "Task (kbit)": [_kbit(each.task_bits) for each in devices],
        "Energy alone (J)": [_joules(each.local_energy_j) for each in devices],
        "Energy, signaling aside (J)": [_joules(each.energy_j) for each in devices],
        "Task finished, carried out (ms)": [_ms(each.finished_s) for each in devices],
        "Deadline (ms)": [_ms(each.task_deadline_s) for each in devices],
    }
    labels = sum(any(cells) for cells in names.values())
    return _grid("UEs", {**names, **figures}, labels)


def empty_offloads(outcome: Outcome) -> Iterator[str]:
    """One sentence at most."""
    if count := sum(each.bits == 0 for each in outcome.offloads):
        yield (
            f"{counted(count, 'offload')} of 0 bits: the two UEs are in one group, but the "
            "allocation gives the demander nothing to send, so it computes all of its task itself."
        )


def _grid(title: str, columns: Columns, labels: int) -> Grid:
    known = {name: cells for name, cells in columns.items() if any(cells)}
    rows = [[cell or _NONE for cell in row] for row in zip(*known.values(), strict=True)]
    return Grid(title, list(known), rows, labels=labels)


def _kbit(bits: float | None) -> str | None:
    """Only no bits at all read as 0."""
    if bits is None:
        return None
    return f"{bits / 1e3:,.1f}" if bits >= 100 else f"{bits / 1e3:.2g}"


def _ms(time_s: float | None) -> str | None:
    return None if time_s is None else f"{time_s * 1e3:,.1f}"


def _joules(energy_j: float | None) -> str | None:
    return None if energy_j is None else f"{energy_j:.4g}"
