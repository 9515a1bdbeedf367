"""What each UE will know when discovery closes, before any program runs."""

from emulation.engines.beacons import heard_beacons
from emulation.engines.contract import Environment, beacon_frames
from emulation.scenario.network import Network
from protocol.view import View, savings_at_once, with_savings


def views_after_discovery(network: Network, environment: Environment) -> list[View]:
    """By index. A view lacks the beacons that its UE missed, and has the gains that it measured."""
    addresses = network.ues
    beacons = dict(enumerate(beacon_frames(network.profiles)))
    views = []
    for ue, heard in heard_beacons(environment, list(beacons), beacons):
        me, own, ids = int(addresses[ue]), network.profiles[ue], addresses[heard.senders]
        views.append(View(me, own, network.radio, ids, heard.heard, heard.gains))
    savings_j = savings_at_once(((v.own, v.heard, v.gains) for v in views), network.radio)
    return [with_savings(*each).locked() for each in zip(views, savings_j, strict=True)]
