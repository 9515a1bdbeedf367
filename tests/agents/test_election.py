"""The election alone, on graphs that need not be mutual, in every order of delivery."""

from random import Random

import pytest

from agents.election import Election
from protocol.model import Profile


def parts(heard):
    """Each UE's part of the network, by brute force."""
    part = {ue: {ue} for ue in heard}
    for ue, others in heard.items():
        for other in others:
            joined = part[ue] | part[other]
            part.update(dict.fromkeys(joined, joined))
    return part


def elect(heard, random, deaths):
    """A death strikes at a random moment, and each neighbour learns of it at another."""
    ues = {ue: Election(ue, Profile(ue), others) for ue, others in heard.items()}
    near = {ue: {*heard[ue], *(o for o in heard if ue in heard[o])} for ue in heard}
    gone = {ue: set() for ue in heard}
    events = [(ue, None, None, "dies") for ue in deaths]

    def post(ue, mail):
        events.extend([(to, ue, ues[ue].term, message) for to, message in mail])

    for ue in ues:
        post(ue, ues[ue].begin(0))
    while events:
        ue, sender, term, event = events.pop(random.randrange(len(events)))
        if ue not in ues or sender in gone[ue]:
            continue
        if event == "dies":
            del ues[ue]
            events += [(other, ue, None, "lost") for other in near[ue]]
        elif event == "lost":
            gone[ue].add(sender)
            post(ue, ues[ue].begin(ues[ue].term + 1) if ues[ue].forget(sender) else ())
        else:
            post(ue, ues[ue].receive(sender, term, event))
    return ues


@pytest.mark.parametrize("deaths", [0, 1, 3])
@pytest.mark.parametrize("mutual", [True, False])
def test_each_part_ends_with_one_tree_that_holds_all_of_it(mutual, deaths):
    random = Random(deaths)
    for _ in range(400):
        size, share = random.randint(deaths + 1, 12), random.choice([0.1, 0.2, 0.5, 1])
        links = [(a, b) for a in range(size) for b in range(size) if random.random() < share]
        links += [(b, a) for a, b in links] * mutual
        heard = {ue: {b for a, b in links if a == ue != b} for ue in range(size)}
        ues = elect(heard, random, random.sample(range(size), deaths))
        for ue, part in parts({ue: heard[ue] & ues.keys() for ue in ues}).items():
            root = ues[ues[ue].root]
            assert ues[ue].started
            assert ues[ue].term == root.term
            assert root.profiles == {each: Profile(each) for each in part}
            above = ues[ue].root
            while above != ue:
                below = ues[above].routes[ue]
                assert ues[below].parent == above
                above = below
            assert deaths or not mutual or root.root == min(part)
