"""The GPS as a whole: the trust in it, and its comparison with the solution while it is left out."""

from math import inf, isnan
from typing import Final, final

from ..aids.context import Context
from ..aids.gps import GPS, Receiver
from ..aids.stream import Reading
from ..aids.trust import Trust
from ..filters.interface import Filter, KnownAir
from ..maths.data import Record
from ..records.state import GPS_ABSENT, GPS_REFUSED, GPS_USED
from .latency import DELAYS, Latency
from .separation import Separation

_PROBATION: Final = 5.0  # s: a false track may cross the true one, but not for so long
_SPACING: Final = 1.0  # s between the samples that are compared: each costs a step


@final
class Source(Record):
    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self.trust = Trust(_PROBATION)
        self.held = False  # whether it stays out even if it agrees
        self.used_at = -inf  # the last fix on which the solution rests
        self.present_until = self._fixes_until = -inf
        self.separation = Separation(-inf)
        self.latency = Latency()
        self.known: KnownAir | None = None  # from before the GPS was in doubt, while it is
        self.misfit = 0.0  # of the solution with that
        self.imu_contradicts = self.airframe_contradicts = False  # whether each sides with the solution against it

    def is_followed(self, now: float) -> bool:
        return now <= self.present_until and not self.trust.is_left_out()

    def refuse(self, now: float, running: Filter | None) -> None:
        """It is held out until further notice."""
        if not self.trust.is_left_out():
            self.separation, self.latency = Separation(min(self.used_at, now)), Latency()
            if running is not None:
                running.on_gps_change(now, self.separation.offset_n, self.separation.rate_n)
        self.trust.refuse()
        self.held = True

    def accept(self, now: float, running: Filter | None) -> None:
        """The covariance is widened, if need be, so that the filter follows at once."""
        separation, self.held, self.known = self.separation, False, None
        self.trust.accept()
        if running is not None:
            wrong = 0.0 if separation.is_within_sigmas() else 1.0
            running.on_gps_change(now, separation.offset_n * wrong, separation.rate_n * wrong)

    def on_restart(self) -> None:
        """With no solution there is nothing to doubt it by."""
        self.used_at = self.present_until = self._fixes_until = -inf
        self.separation, self.known = Separation(-inf), None
        if not self.held:
            self.trust.accept()

    def spacing(self) -> float:
        return _SPACING if self.trust.is_left_out() else 0.0

    def take(self, context: Context, running: Filter, reading: Reading) -> None:
        """Fuse a reading of the GPS, or only compare it."""
        is_fix = reading.stream == self.receiver.fixes
        self.present_until = max(self.present_until, reading.expires)
        if is_fix:
            self._fixes_until = max(self._fixes_until, reading.expires)
            self.misfit = 0.0 if self.known is None else running.misfit(context, self.known)
        if not self.trust.is_left_out():
            running.fuse(context, reading)
            if is_fix and running.uses(context.now.t, self.receiver):
                self.used_at = max(self.used_at, reading.t)
        elif (innovation := running.compare(context, reading)) is not None:
            if is_fix:
                self.separation.add_fix(reading, innovation, running.velocity_variance())
                self._judge(context, running, reading.t)
            elif not isnan(innovation.nis):
                self.separation.add_velocity(reading, innovation)

    def use(self, now: float, running: Filter, screened_out: bool) -> int:
        """As ``State.gps``. Fixes that are ``screened_out``, as from a receiver that has hung, never come here."""
        if now > self._fixes_until:
            return GPS_REFUSED if screened_out else GPS_ABSENT
        return GPS_REFUSED if self.trust.is_left_out() or running.rejects_fixes(now, self.receiver) else GPS_USED

    def _judge(self, context: Context, running: Filter, stamp: float) -> None:
        separation, then = self.separation, stamp - running.gps_lag()
        delays = list(DELAYS) if self.latency.is_in_question(separation) else []
        self.latency.add(separation, [running.velocity_at(context, then - delay) for delay in delays])
        known, rate_n, now = self.known, separation.rate_n, context.now.t
        self.imu_contradicts = running.imu_contradicts(rate_n)
        self.airframe_contradicts = known is not None and running.airframe_contradicts(context, known, rate_n)
        if running.is_anchored(now, self.receiver):
            separation.anchor()
        if self.held or self.latency.is_late() or not separation.is_credible():
            self.trust.on_disagreement()
            return
        self.trust.on_agreement(separation.t)
        if not self.trust.is_left_out():
            self.accept(now, None if self.receiver.standby and running.uses(now, GPS) else running)
