"""Latitude and longitude to metres on a plane."""

import numpy as np

from emulation.errors import InputError
from emulation.wording import Locate, Notify
from protocol.model import Floats

_EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_FLAT_WITHIN_M = 500e3  # distances are good to about 0.1% this far from the middle


def project(degrees: Floats, where: Locate, notify: Notify) -> Floats:
    """Metres east and north of the network's south-west corner, for each (latitude, longitude).

    The projection is azimuthal equidistant about the middlemost UE. It works on points in space,
    so the date line and the poles are nothing special.
    """
    for row in np.flatnonzero(((degrees < (-90, -180)) | (degrees > (90, 360))).any(1))[:1]:
        north, east = degrees[row]
        if not -90 <= north <= 90:
            raise InputError(
                f"{where(row)}: latitude must be between -90 and 90, not {north:g}; "
                "are latitude and longitude swapped?"
            )
        raise InputError(f"{where(row)}: longitude must be between -180 and 360, not {east:g}")
    latitude, longitude = np.radians(degrees).T
    sin, cos = np.sin(latitude), np.cos(latitude)
    normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * sin**2)
    points_m = normal_m[:, None] * np.column_stack(
        [cos * np.cos(longitude), cos * np.sin(longitude), (1 - _ECCENTRICITY_SQUARED) * sin]
    )
    middle = np.linalg.norm(points_m - np.median(points_m, axis=0), axis=1).argmin()
    chords_m = points_m - points_m[middle]
    sin_east, cos_east = np.sin(longitude[middle]), np.cos(longitude[middle])
    bearing = np.arctan2(
        chords_m @ [-sin_east, cos_east, 0],
        chords_m @ [-sin[middle] * cos_east, -sin[middle] * sin_east, cos[middle]],
    )
    diameter_m = 2 * _EQUATOR_RADIUS_M
    arcs_m = diameter_m * np.arcsin(np.minimum(np.linalg.norm(chords_m, axis=1) / diameter_m, 1))
    if arcs_m.max() > _FLAT_WITHIN_M:
        notify(
            f"{where(int(arcs_m.argmax()))}: this UE is {arcs_m.max() / 1e3:,.0f} km from the "
            "middle of the network; distances that far out are approximate"
        )
    plane_m = arcs_m[:, None] * np.column_stack([np.sin(bearing), np.cos(bearing)])
    # Millimetres, so that the last bit of one machine's sine does not change a result.
    rounded_m: Floats = (plane_m - plane_m.min(axis=0)).round(3)
    return rounded_m
