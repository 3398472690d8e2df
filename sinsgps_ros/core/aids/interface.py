"""What an aid is."""

from typing import Any, TypeAlias, final

from ..inertial.strapdown import Interval
from ..maths.blocks import Block, BlockMatrix
from ..maths.data import Record
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Innovation
from .context import Context, StateAt
from .gate import Blame, Gate
from .policy import Policy
from .stream import stream_id


@final
class Bearing:
    """The error of the heading, as an aid sees it."""

    def __init__(self, error: float, sigma: float) -> None:
        self.error = error
        self.sigma = sigma


@final
class Reset:
    """The sigmas by which the covariance is inflated, so that the filter can follow an aid again."""

    def __init__(self, sigmas: dict[Block, float], realign: bool = False) -> None:
        self.sigmas = sigmas
        self.realign = realign


class Aid(Record):
    """One kind of measurement. A subclass needs only :meth:`measure`, and types ``sample`` as its own class.

    Its fields are part of the filter's state, and so must be data (see :mod:`..maths.data`). All heading hypotheses
    share them, so whatever is estimated belongs in ``blocks``. ``size`` is always the norm of the residual.
    """

    def __init__(self, id: str, kind: type, policy: Policy, blocks: list[Block], counted_as: str | None = None) -> None:
        """``kind`` is the class of the samples that it is given. ``blocks`` are the states that it adds.

        Its measurements are counted under its id, or under ``counted_as``. If that is empty, they are not counted.
        """
        self.id = id
        self.stream = stream_id(kind)
        self.policy = policy
        self.blocks = blocks
        self.gate = Gate(id if counted_as is None else counted_as, policy)
        self.started = False

    def take(self, context: Context, aids: "Aids", sample: Any) -> bool:
        """Called once for each sample. Says whether it has something for this aid."""
        return True

    def measure(self, sample: Any, at: StateAt) -> Measurement | None:
        """Called for each hypothesis. The Jacobian is by the errors at the time of the measurement."""
        raise NotImplementedError

    def lag(self, horizontal: Estimator) -> float:
        """The age of a sample at its stamp."""
        return 0.0

    def fits(self) -> bool:
        """Whether its model has been found to describe the sensor."""
        return True

    def is_proved(self) -> bool:
        """Whether it has agreed with the GPS for long enough to be a witness against it."""
        return False

    def holds(self, t: float) -> bool:
        """Whether it keeps the solution from coasting."""
        return self.policy.absolute and self.gate.is_used(t)

    def source(self) -> str:
        """Aids of one source are no check on each other."""
        return self.id

    def learned(self) -> dict[str, float]:
        """What it knows besides its blocks, for a saved state. The keys must never change."""
        return {}

    def recall(self, learned: dict[str, float]) -> None:
        """Take over what holds for a later flight too."""

    def resume(self, learned: dict[str, float]) -> None:
        """Take over all of it, to go on with the same flight."""
        self.recall(learned)
        self.started = True

    def bearing(self, sample: Any, at: StateAt) -> Bearing | None:
        """What a sample says of a heading that is not yet known."""
        return None

    def prepare(self, context: Context, states: Estimator) -> None:
        """The filter starts: set any first estimate that depends on the settings."""

    def begin(self, sample: Any, at: StateAt) -> None:
        """Its first sample is about to be measured."""

    def add_noise(self, context: Context, noise: BlockMatrix, interval: Interval) -> None:
        """Add whatever process noise of its blocks depends on the motion."""

    def learn(self, context: Context, sample: Any, innovation: Innovation) -> None:
        """Adapt its noise to how a sample fitted."""

    def cross_check(self, context: Context, aids: "Aids", sample: Any, innovation: Innovation) -> Blame:
        """Whose fault a failure of the gate would be, by the evidence of another aid."""
        return Blame.UNKNOWN

    def shows_biases(self, aids: "Aids", t: float) -> bool:
        """Whether its innovations are now the first to show that the IMU's biases move."""
        return False

    def bias_weight(self) -> float:
        """A factor on its innovations, as evidence of that."""
        return 1.0

    def imu_fault(self, size: float) -> dict[Block, float]:
        """The sigmas to add when the cross-check has blamed the IMU."""
        return {}

    def bias_step(self, context: Context, size: float) -> dict[Block, float]:
        """The same, if a step in a bias may have caused the whole residual."""
        return self.imu_fault(size)

    def reset(self, context: Context, aids: "Aids", t: float, size: float) -> Reset:
        """Its reset timeout has run out. By default its own states are reopened, as widely as they began."""
        return Reset({block: block.sigma.x for block in self.blocks})

    def meet(self, sample: Any, states: list[StateAt]) -> None:
        """Call :meth:`begin` for every hypothesis, if this is the first sample."""
        for at in [] if self.started else states:
            self.begin(sample, at)
        self.started = True


Aids: TypeAlias = dict[str, Aid]  # by id
