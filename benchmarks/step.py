"""What the learning environment adds to the cost of a time slot."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.scale import Row, row
from emulation import Scenario, parallel_env
from emulation.examples import learned
from emulation.results.schema import Result
from emulation.runs.launch import run_scenario

_REPEATS = 5
_SLOTS_BY_UES = {20: 20, 100: 4}


def step() -> Iterator[Row]:
    """One policy on `sim`: a step of the environment against a slot of the same run as a scheme."""
    for ues, slots in _SLOTS_BY_UES.items():
        scenario = Scenario(ues=ues, slots=slots, engine="sim")
        times_s = np.zeros((_REPEATS, 2))
        for repeat in range(_REPEATS):
            histories = []
            for column, play in enumerate((_in_environment, _as_scheme)):
                began_s = time.process_time()
                result = play(scenario)
                times_s[repeat, column] = time.process_time() - began_s
                assert result.slots is not None
                histories.append(result.slots.history)
            assert histories[0] == histories[1]
        yield row(f"{ues} UEs, CPU time", "{:.1f} ms", *(times_s.min(axis=0) / slots * 1e3))


def _in_environment(scenario: Scenario) -> Result:
    env = parallel_env(ues=scenario.ues, slots=scenario.slots)
    policy = partial(learned.act, np.array(learned.WEIGHTS))
    observations, _ = env.reset(seed=scenario.seed)
    while env.agents:
        observations, *_ = env.step({ue: policy(observations[ue]) for ue in env.agents})
    assert env.result is not None
    return env.result


def _as_scheme(scenario: Scenario) -> Result:
    """Like the environment, it loads no file and leaves out the centralized version."""
    return run_scenario(scenario, replace(learned.SCHEME, centralized=None)).result
