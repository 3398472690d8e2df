"""Reading what the commands write, without the project's own readers."""

import numpy as np


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wrapped(degrees):
    return (degrees + 180.0) % 360.0 - 180.0


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def offsets(place, truth):
    """North, east and up in metres, on a sphere."""
    east = (place["lon"] - truth["lon"]) * np.cos(np.radians(truth["lat"]))
    return np.array([111_195.0 * (place["lat"] - truth["lat"]), 111_195.0 * east, place["alt"] - truth["alt"]])


def at(rows, times):
    """The rows with these stamps, which must all be there."""
    found = rows[np.searchsorted(rows["t"], times - 1e-6)]
    np.testing.assert_allclose(found["t"], times, atol=1e-6)
    return found
