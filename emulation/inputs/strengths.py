"""Measured signal strengths, with any number of rows a link, to one gain a link."""

import numpy as np

from emulation.errors import InputError
from emulation.inputs.ids import id_key
from emulation.inputs.numerals import read_numbers
from emulation.inputs.tables import Table
from emulation.wording import Notify
from protocol.model import Bools, Floats, Ints

#: How programs write a value that they do not have.
_NOT_GIVEN = frozenset({"", "none", "null", "nan", "n/a"})


def _measured_rows(table: Table) -> Bools:
    """The rows with both ends and a strength. K7 leaves an end empty to mean any node."""
    sender, listener, strength = (
        np.array([cell.casefold() not in _NOT_GIVEN for cell in table.columns[name].cells], bool)
        for name in ("from", "to", "rssi_dbm")
    )
    kept: Bools = sender & listener & strength
    if not kept.any():
        raise InputError(f"{table.sheet.name}: no row has a signal strength and both of its ends")
    return kept


def median_gains(
    table: Table, tx_power_dbm: float | None, notify: Notify
) -> tuple[Ints, list[float]]:
    """Each link's first row, and its linear gain. A link is one direction of a pair."""
    kept = _measured_rows(table)
    table, skipped = table.only(kept.tolist()), np.count_nonzero(~kept)
    gains_db, power = _gains_db(table, tx_power_dbm, notify)
    ends = [table.columns[end].cells for end in ("from", "to")]
    keys = {cell: id_key(cell) for cell in {*ends[0], *ends[1]}}
    numbers: dict[tuple[str, str], int] = {}
    links = np.array(
        [numbers.setdefault((keys[a], keys[b]), len(numbers)) for a, b in zip(*ends, strict=True)]
    )
    _, firsts, counts = np.unique(links, return_index=True, return_counts=True)
    ranked_db, starts = gains_db[np.lexsort((gains_db, links))], counts.cumsum() - counts
    medians_db = (ranked_db[starts + (counts - 1) // 2] + ranked_db[starts + counts // 2]) / 2
    one_way = sum(link[::-1] not in numbers for link in numbers)
    notify(
        f"{table.sheet.name}: {len(links):,} rows were combined into {len(numbers):,} links, one "
        f"for each direction: a gain is the median, in dB, of {table.columns['rssi_dbm'].label} "
        f"less {power}, over all of the link's rows, whatever their time or channel"
        + (f"; links measured one way only hold both ways ({one_way:,})" if one_way else "")
        + (f"; rows that lack an end or a strength were left out ({skipped:,})" if skipped else "")
    )
    return np.flatnonzero(kept)[firsts], (10 ** (medians_db / 10)).tolist()


def _gains_db(table: Table, tx_power_dbm: float | None, notify: Notify) -> tuple[Floats, str]:
    """Each row's gain, and the words for the power that it was sent at."""
    numbers = read_numbers(table, table.columns.keys() & {"rssi_dbm", "tx_power_dbm"}, notify)
    received_dbm, label = numbers["rssi_dbm"], table.columns["rssi_dbm"].label
    if "tx_power_dbm" in numbers:
        column = table.columns["tx_power_dbm"]
        if tx_power_dbm is not None:
            raise InputError(
                f"{table.sheet.name}: both {column.label} and tx_power_dbm give the transmit "
                f"power; drop the option, or {column.way_out}"
            )
        sent_dbm, power = numbers["tx_power_dbm"], column.label
        for row in np.flatnonzero(np.isnan(sent_dbm))[:1]:
            raise InputError(f"{table.where(row)}: {column.label} is empty")
    elif tx_power_dbm is None:
        raise InputError(
            f"{table.sheet.name}: {label} is a received power, so a gain needs the transmit power "
            "that it was measured at; give that in dBm, with --tx-power-dbm"
        )
    else:
        sent_dbm = np.full_like(received_dbm, tx_power_dbm)
        power = f"a transmit power of {tx_power_dbm:g} dBm"
    for row in np.flatnonzero(received_dbm >= sent_dbm)[:1]:
        raise InputError(
            f"{table.where(row)}: {label} is {received_dbm[row]:g}, no less than the "
            f"{sent_dbm[row]:g} dBm that were sent; it must be in dBm, and empty if nothing came"
        )
    return received_dbm - sent_dbm, power
