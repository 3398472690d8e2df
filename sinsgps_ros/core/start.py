"""What the filter starts from: a GPS, another fix, the settings or a saved state."""

from math import inf, nan, radians
from typing import Final, final

from ..settings import Settings
from .aids.stream import Reading
from .maths.data import Record
from .maths.vector import Triple
from .records.prior import Prior
from .records.samples import Fix, Heading, Placement, PositionFix
from .records.saved import SavedState
from .screening.arrivals import OLDEST

_FASTEST: Final = 30.0  # m/s at which a vehicle may have left a fix before the filter starts
_HEIGHT_SIGMA: Final = 5.0  # m, of a height that the settings give


@final
class Start(Record):
    def __init__(self, saved: SavedState | None) -> None:
        self.saved = saved  # its calibration serves every start
        self.prior: Prior | None = None  # the IMU's biases and the heading, after a pause
        self.datum: Triple | None = None
        self.began = nan  # the IMU's first stamp
        self.resumes_at = inf  # when navigation goes on from the saved solution, if no fix has come by then

    def on_first_sample(self, t: float, settings: Settings) -> list[object]:
        """The samples that the settings stand for."""
        first, self.began, start = not self.began < inf, t, settings.start
        if not first or settings.filter != "decomposed":
            return []
        if self.saved is not None and self.saved.holds_at(t):
            self.resumes_at, self.datum = t, self.saved.datum
            return []
        given: list[object] = []
        if start.latitude or start.longitude:
            place = radians(start.latitude), radians(start.longitude), start.height or nan
            given.append(Placement(t, *place, start.position_std, _HEIGHT_SIGMA))
        if start.heading >= 0.0:
            given.append(Heading(t, radians(start.heading - settings.heading.offset), radians(start.heading_std)))
        return given

    def first_fix(self, readings: list[Reading], now: float, takes_gps: bool) -> Fix | None:
        """A GPS's if there is one. Another that is too old to be fused is replaced among the readings."""
        fixes: list[Fix] = [each.sample for each in readings if isinstance(each.sample, Fix) and takes_gps]
        others = [each for each in readings if isinstance(each.sample, PositionFix)]
        for old in [each for each in others if each.t < now - OLDEST]:
            sigma = old.sample.std_h + _FASTEST * (now - max(old.t, self.began))
            readings.remove(old)
            if old is others[-1] and not fixes:
                readings.append(Reading(old.stream, old.sample._replace(t=now, std_h=sigma), now, old.expires))
        if fixes or not others:
            return fixes[-1] if fixes else None
        return Fix(now, others[-1].sample.lat, others[-1].sample.lon, others[-1].sample.alt)
