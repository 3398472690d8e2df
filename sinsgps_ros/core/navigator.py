"""The public face of the loop. It is never compiled, so that users can subclass, patch and inspect it."""

from math import isnan, nan, radians

from ..settings import Settings
from .config import Config
from .inertial.magnetism import load_model
from .loop import start_loop
from .records.samples import Geometry, Heading, Overrule, Placement, Sample
from .records.saved import SavedState
from .records.state import Notice, State, Status
from .supervisor import Supervisor


class Navigator:
    """Push samples as they arrive. Each IMU sample after the first good fix returns a state."""

    def __init__(
        self, settings: Settings | None = None, geometry: Geometry | None = None, saved: SavedState | None = None
    ) -> None:
        self.settings = settings or Settings()
        self.loop = start_loop(Config(self.settings), geometry, saved)
        self._supervisor = Supervisor(self.loop)
        load_model()

    def push(self, sample: Sample) -> State | None:
        """Unusable samples are counted in :meth:`status`, never raised."""
        return self._supervisor.push(sample)

    def catch_up(self) -> None:
        """Do now some filter work that a later push would have to do. It changes no result, only who waits."""
        self._supervisor.catch_up()

    def restart(self, geometry: Geometry | None = None) -> None:
        """Forget the solution and start again at the next fix."""
        self._supervisor.restart(geometry)

    def refuse_gps(self) -> None:
        """Leave the GPS out from now until :meth:`accept_gps`."""
        self._supervisor.offer(Overrule(False))

    def accept_gps(self) -> None:
        """Follow the GPS now, wherever it is. It is watched again from here on."""
        self._supervisor.offer(Overrule(True))

    def use(self, sensor: str, on: bool) -> None:
        """Turn a sensor off or on, by its name among the settings ``use``."""
        self._supervisor.use(sensor, on)

    def place(self, lat: float, lon: float, std_h: float = nan, yaw: float = nan, std_yaw: float = nan) -> None:
        """Say where the vehicle is at the latest IMU sample. Unless there is GPS, the filter obeys."""
        now = self.loop.state.imu.now
        self.push(Placement(0.0 if isnan(now) else now, lat, lon, nan, std_h))
        if not isnan(yaw + now):
            std_yaw = radians(self.settings.start.heading_std) if isnan(std_yaw) else std_yaw
            self.push(Heading(now, yaw - radians(self.settings.heading.offset), std_yaw))

    def saved_state(self) -> SavedState | None:
        """The solution and all that was learned, for a later run. None until the filter has started."""
        return self.loop.saved_state()

    def status(self) -> Status:
        return self._supervisor.status()

    def take_notices(self) -> list[Notice]:
        """What has happened since the last call."""
        return self.loop.take_notices()
