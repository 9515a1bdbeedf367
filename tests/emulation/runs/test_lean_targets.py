"""What the manual says of `lean`, through the whole protocol."""

import pytest

from emulation import run


@pytest.mark.parametrize(
    ("settings", "messages_per_ue", "rounds", "excess"),
    [
        ({}, 6, 30, 0.01),
        ({"capacitance_decades": 1}, 6, 30, 0.01),
        ({"low_battery_share": 0.2}, 6, 30, 0.01),
        ({"side_m": 400}, 10, 60, 0.03),
    ],
    ids=str,
)
def test_few_messages_and_rounds_at_nearly_irvings_energy(
    settings, messages_per_ue, rounds, excess
):
    lean, irving = (run(scheme=s, ues=150, engine="sim", **settings) for s in ("lean", "irving"))
    assert (lean.verdict, lean.agree) == ("valid", True)
    assert lean.distributed.signaling.messages <= 150 * messages_per_ue
    assert lean.distributed.signaling.rounds <= rounds
    assert lean.distributed.energy_j <= irving.distributed.energy_j * (1 + excess)
