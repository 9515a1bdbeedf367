"""Warnings about values that are allowed, but look like another unit."""

from collections.abc import Iterable

from emulation.wording import Locate, Notify

_BITS = 1e3, 1e15, "tasks are in bits, so 0.5 Mbit is 500000"
_WATTS = 0, 5, "power is in watts, not mW or dBm, so 23 dBm is 0.2"
_HERTZ = 1e7, 1e13, "a frequency is in Hz, so 2.4 GHz is 2.4e9"
_NOISE = "noise is in watts over the band, not dBm or W/Hz, so -174 dBm/Hz over 1 MHz is 4e-15"
_USUAL = {
    "task_bits": _BITS,
    "task_min_bits": _BITS,
    "task_max_bits": _BITS,
    "max_power_w": _WATTS,
    "signaling_transmit_w": _WATTS,
    "signaling_receive_w": _WATTS,
    "cycles_per_bit": (0, 1e6, "it counts the cycles of one bit, not of a task, such as 500"),
    "capacitance": (0, 1e-18, "a CPU's effective capacitance is near 1e-28"),
    "max_frequency_hz": _HERTZ,
    "frequency_hz": _HERTZ,
    "power_w": (0, 100, "a CPU's power is in watts, so 800 mW is 0.8"),
    "noise_w": (1e-17, 1e-3, _NOISE),
    "bandwidth_hz": (1e3, 1e12, "bandwidth is in Hz, so 1 MHz is 1e6"),
    "slot_s": (0, 10, "a slot is in seconds, so 200 ms is 0.2"),
    "range_m": (1, float("inf"), "the range is in metres, not km"),
    "gain": (0, 1, "gains are linear; decibels go in a column named gain_db"),
    "gain_db": (-float("inf"), 0, "a path loss of 60 dB is a gain_db of -60"),
}


def warn_of_units(name: str, values: Iterable[object], where: Locate, notify: Notify) -> None:
    """One warning at most, however many rows share the slip. Zero is the same in any unit."""
    if name not in _USUAL:
        return
    low, high, advice = _USUAL[name]
    odd = [
        (row, value)
        for row, value in enumerate(values)
        if isinstance(value, int | float) and value and not low <= value <= high
    ]
    if odd:
        row, value = odd[0]
        more = f" (and {len(odd) - 1} more)" if len(odd) > 1 else ""
        notify(
            f"{where(row)}: {name} {value:g}{more} looks like the wrong unit, but was used as "
            f"given: {advice}"
        )
