"""Saved states of each released version keep working.

Release 1.2 wrote written_by_1_2/state.json. Do not write it again with a later one. It is the ``saved_state`` of the
first 30 s of written_by_1_1/recording.
"""

from pathlib import Path

import numpy as np
import release_1_1

from sinsgps_ros import Fix, Navigator, SavedState, Velocity, read_log

STATE = Path(__file__).resolve().parent / "written_by_1_2" / "state.json"


def test_navigation_goes_on_from_a_state_of_version_1_without_gps():
    saved, log = SavedState.load(STATE), read_log(release_1_1.STORED / "recording")
    navigator = Navigator(saved=saved)
    later = [sample for sample in log.samples() if sample.t > 30.0 and not isinstance(sample, Fix | Velocity)]
    *_, last = filter(None, map(navigator.push, later))
    truth = log.reference.rows()
    metres = (np.degrees([last.lat, last.lon]) - [np.interp(last.t, truth[:, 0], truth[:, k]) for k in (1, 2)]) * 111e3
    assert last.t > 39.0 and np.abs(metres).max() < 30.0
    assert np.allclose(np.degrees(saved.datum[:2]), truth[0, 1:3], atol=1e-3)
