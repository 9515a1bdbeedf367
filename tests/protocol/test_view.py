import numpy as np

from protocol.model import Profile, Profiles, Radio
from protocol.view import View, savings_at_once


def test_savings_worked_out_at_once_are_each_ues_own_bit_for_bit():
    random, views = np.random.default_rng(0), []

    def drawn():
        task, capacitance = 1e6 * random.random(), 10 ** random.uniform(-29, -27)
        return Profile(task, capacitance=capacitance, may_provide=random.random() < 0.8)

    for size in [0, 1, 300, *random.integers(40, size=150)]:
        heard, gains = Profiles.of([drawn() for _ in range(size)]), random.random(size) ** 9
        views.append(View(-1, drawn(), Radio(), np.arange(size), heard, gains))
    parts = list(savings_at_once(((v.own, v.heard, v.gains) for v in views), Radio()))
    assert [place for place, part in enumerate(parts) if part is None] == [2]
    for view, part in zip(views, parts, strict=True):
        if part is not None:
            own = [view.saving_as_demander_j.tolist(), view.saving_as_provider_j.tolist()]
            assert (part.tolist(), part.base) == (own, None)
