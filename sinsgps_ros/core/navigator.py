"""The public face of the loop. It is never compiled, so that users can subclass, patch and inspect it."""

from ..settings import Settings
from .config import Config
from .inertial.magnetism import load_model
from .loop import start_loop
from .records.samples import Geometry, Overrule, Sample
from .records.state import Notice, State, Status
from .supervisor import Supervisor


class Navigator:
    """Push samples as they arrive. Each IMU sample after the first good fix returns a state."""

    def __init__(self, settings: Settings | None = None, geometry: Geometry | None = None) -> None:
        self.settings = settings or Settings()
        self.loop = start_loop(Config(self.settings), geometry)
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

    def status(self) -> Status:
        return self._supervisor.status()

    def take_notices(self) -> list[Notice]:
        """What has happened since the last call."""
        return self.loop.take_notices()
