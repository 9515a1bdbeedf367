"""Measured signal strengths, with any number of rows a link, to one gain a link."""

import numpy as np

from emulation.errors import InputError
from emulation.inputs.ids import id_key
from emulation.inputs.numerals import read_numbers
from emulation.inputs.tables import Table
from emulation.inputs.wording import Notify
from protocol.model import Floats, Ints


def median_gains(
    table: Table, tx_power_dbm: float | None, notify: Notify
) -> tuple[Ints, list[float]]:
    """Each link's first row, and its linear gain. A link is one direction of a pair."""
    gains_db, power = _gains_db(table, tx_power_dbm, notify)
    ends = [table.columns[end].cells for end in ("from", "to")]
    keys = {cell: id_key(cell) for cell in {*ends[0], *ends[1]}}
    numbers: dict[tuple[str, str], int] = {}
    rows = np.flatnonzero(~np.isnan(gains_db))
    if not len(rows):
        raise InputError(f"{table.sheet.name}: no row has a signal strength")
    links = np.array(
        [numbers.setdefault((keys[ends[0][r]], keys[ends[1][r]]), len(numbers)) for r in rows]
    )
    _, firsts, counts = np.unique(links, return_index=True, return_counts=True)
    ranked_db, starts = (
        gains_db[rows][np.lexsort((gains_db[rows], links))],
        counts.cumsum() - counts,
    )
    medians_db = (ranked_db[starts + (counts - 1) // 2] + ranked_db[starts + counts // 2]) / 2
    one_way = sum(link[::-1] not in numbers for link in numbers)
    empty = len(gains_db) - len(rows)
    notify(
        f"{table.sheet.name}: {len(rows):,} rows were combined into {len(numbers):,} links, one "
        f"for each direction: a gain is the median, in dB, of {table.columns['rssi_dbm'].label} "
        f"less {power}, over all of the link's rows, whatever their time or channel"
        + (f"; links measured one way only hold both ways ({one_way:,})" if one_way else "")
        + (f"; rows with no strength were left out ({empty:,})" if empty else "")
    )
    return rows[firsts], (10 ** (medians_db / 10)).tolist()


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
        for row in np.flatnonzero(np.isnan(sent_dbm) & ~np.isnan(received_dbm))[:1]:
            raise InputError(f"{table.place(row)}: {column.label} is empty")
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
            f"{table.place(row)}: {label} is {received_dbm[row]:g}, no less than the "
            f"{sent_dbm[row]:g} dBm that were sent; it must be in dBm, and empty if nothing came"
        )
    return received_dbm - sent_dbm, power
