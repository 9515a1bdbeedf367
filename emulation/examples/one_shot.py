"""No proposals: each UE sorts the beacons by load, and the k-th lightest serves the k-th heaviest

It is right only where all hear all. Elsewhere two UEs may disagree, and the run is invalid.
"""

import numpy as np

from emulation import Agent, Scheme


class OneShot(Agent):
    def on_start(self) -> None:
        view = self.view
        ids = np.append(view.ids, self.me)
        order = ids[np.lexsort((ids, np.append(view.heard.cycles, view.own.cycles)))].tolist()
        rank = order.index(self.me)
        other = order[-1 - rank]
        if rank < len(order) // 2 and view.saving_as_provider_j[view.ids == other][0] > 0:
            self.serve([other])
        self.finish()


SCHEME = Scheme(OneShot)
