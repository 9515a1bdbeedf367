"""For how long each proposal was held, read from the order of proposals and rejections."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from emulation.results.log import Log
from protocol import messages as m
from protocol.codec import kind_name
from protocol.model import Floats
from protocol.node import BS

#: After one of these, the log no longer tells who holds whom until new proposals are made.
_ENDS_HOLDS = {kind_name(kind) for kind in (m.Turn, m.Roles, m.Rerun, m.Verdict, m.Done, m.Restart)}
_TOKEN_KINDS = {kind_name(m.Propose), kind_name(m.Rest)}


def tells_holds(kinds: Sequence[str]) -> bool:
    """Only in mucc's own propose and reject does silence mean that a proposal is held."""
    return _TOKEN_KINDS.issubset(kinds)


def coordinator_of(parents: Mapping[int, int]) -> dict[int, int]:
    """With no BS, the root of each UE's tree."""
    roots: dict[int, int] = {}
    for ue, above in parents.items():
        for _ in parents:  # a damaged result may hold a circle
            if above not in parents:
                break
            above = roots.get(above, parents[above])
        roots[ue] = roots[above] = above
    return roots


def held_until_s(log: Log, kinds: Sequence[str], coordinators: Mapping[int, int]) -> Floats:
    """For each row: a proposal is held from its arrival until then. Other rows have 0."""
    until_s = np.zeros(len(log))
    if not tells_holds(kinds):
        return until_s
    #: By coordinator and proposer, the row of the proposal that stands.
    standing: defaultdict[int, dict[int, int]] = defaultdict(dict)
    latest_epoch: defaultdict[int, int] = defaultdict(int)
    void_epoch: defaultdict[int, int] = defaultdict(int)
    rows = log[["kind", "sender", "receiver", "epoch", "sent_s"]].tolist()
    for row, (code, sender, receiver, epoch, sent_s) in enumerate(rows):
        kind, coordinator = kinds[code], coordinators.get(sender, BS)
        proposals = standing[coordinator]
        if kind == "propose" and epoch > void_epoch[coordinator]:
            if sender in proposals:
                until_s[proposals[sender]] = sent_s
            proposals[sender], until_s[row] = row, math.inf
            latest_epoch[coordinator] = max(latest_epoch[coordinator], epoch)
        elif kind == "reject" and receiver in proposals:
            _, _, holder, proposed_in, _ = rows[proposals[receiver]]
            if (holder, proposed_in) == (sender, epoch):
                until_s[proposals.pop(receiver)] = sent_s
        elif kind in _ENDS_HOLDS and coordinator in (sender, BS):
            for each in list(standing) if sender == BS else [coordinator]:
                until_s[list(standing.pop(each).values())] = sent_s
                if kind == "restart":  # proposals from those that have not heard it yet are void
                    void_epoch[each] = max(latest_epoch[each], epoch - 1)
    return until_s
