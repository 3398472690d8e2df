"""What an aid is, and what it may read."""

from collections.abc import Callable
from enum import Enum, auto
from math import inf
from typing import Any, Final, final

from ...settings import Settings
from ..inertial.passage import Passage
from ..inertial.quality import ImuQuality
from ..inertial.states import ACCEL_BIAS, GYRO_BIAS
from ..inertial.strapdown import Frame, Solution, shifted
from ..inertial.track import Track
from ..maths.blocks import Block, BlockMatrix
from ..maths.copyable import Copyable
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Trial
from ..maths.vector import ZERO, Vector
from ..records.arrivals import Arrivals
from ..records.ledger import Ledger
from .gate import Gate, Vote

_USELESS_SIGMA: Final = 1000.0
_OWN_PERIOD: Final = 3.0 / 2.2
"""Seconds between the samples of an aid that has no sensor, such as the airframe."""


@final
class Source:
    """A type of sample, and how it is screened."""

    def __init__(self, kind: type, sensor: str, screen: Callable[[Any, Settings], object], sampled: bool) -> None:
        self.kind = kind
        self.sensor = sensor
        """What a user calls it."""
        self.screen = screen
        """Gives the sample with defaults for what it lacks and NaN for what is invalid, or the reason to drop it."""
        self.sampled = sampled
        """Whether only the newest of each half second is used, its errors being too correlated for more to help."""


def sigma_or(reported: float, default: float) -> float:
    return min(reported, _USELESS_SIGMA) if 0.0 < reported < inf else default


@final
class Context(Copyable):
    """What a filter and its aids read, but do not own."""

    def __init__(
        self,
        settings: Settings,
        track: Track,
        quality: ImuQuality,
        ledger: Ledger,
        lever_b: Vector,
        arrivals: dict[type, Arrivals],
    ) -> None:
        self.arrivals = arrivals
        """By type of sample."""
        self.settings = settings
        self.track = track
        self.quality = quality
        self.ledger = ledger
        self.lever_b = lever_b
        """From the IMU to the antenna."""
        self.has_lever = lever_b != ZERO
        self.vehicle = "none"
        """The kind whose model is being learned or used."""
        self.place = ZERO
        """The latest latitude and longitude."""
        self.speed = 0.0
        """The latest over the ground."""
        self.rise = 0.0
        """Metres above the height at which the wind is estimated."""

    def at_antenna(self, solution: Solution, frame: Frame, t: float, gyro_bias: Vector) -> Solution:
        if not self.has_lever:
            return solution
        return shifted(solution, frame, self.lever_b, self.track.gyro_near(t) - gyro_bias)


@final
class Moment(Copyable):
    """The estimate at the time of a measurement, as one channel has it. The horizontal one sees no height."""

    def __init__(
        self,
        context: Context,
        passage: Passage,
        solution: Solution,
        states: Estimator,
        horizontal: Estimator,
        threshold: float,
    ) -> None:
        self.context = context
        self.passage = passage
        """From the present back to then."""
        self.t = context.track.now.t + passage.dt
        self.solution = solution
        """Of the IMU."""
        self.states = states
        """The channel that is measured."""
        self.horizontal = horizontal
        self.threshold = threshold
        """How much of a horizontal acceleration may be error."""
        self.borrowed_sink = 0.0
        """If the down velocity is not the channel's own, its variance."""

    def __getitem__(self, block: Block) -> Vector:
        return self.states[block]

    def antenna(self) -> Solution:
        return self.context.at_antenna(self.solution, self.passage.frame, self.t, self.horizontal[GYRO_BIAS])

    def rate_b(self) -> Vector:
        return self.context.track.gyro_near(self.t) - self.horizontal[GYRO_BIAS]

    def force_b(self, span: float) -> Vector:
        """Averaged over so many seconds."""
        track = self.context.track
        then_from_now = track.near(self.t).turn.inverse() * track.now.turn
        return then_from_now.apply(track.mean_force_b(self.t - 0.5 * span, self.t + 0.5 * span))

    def mean_rate_b(self, span: float) -> Vector:
        """Over so many seconds."""
        track = self.context.track
        start, end = track.near(self.t - 0.5 * span), track.near(self.t + 0.5 * span)
        return (start.turn.inverse() * end.turn).vector() / span

    def force_n(self) -> Vector:
        """The track took out the bias as it was known then, and a second pass knows better."""
        left_b = self.horizontal[ACCEL_BIAS] - self.context.track.bias_at(self.t).accel
        return self.solution.attitude.apply(self.force_b(0.3) - left_b)


class Channel(Enum):
    HORIZONTAL = auto()
    VERTICAL = auto()
    COMPASS = auto()
    AIR = auto()
    """The last two measure the horizontal filter, but only their own states while the GPS serves better."""


@final
class Bearing:
    """The error of the heading, as an aid sees it."""

    def __init__(self, error: float, sigma: float) -> None:
        self.error = error
        self.sigma = sigma


@final
class Reset:
    """What the filter must doubt to follow an aid again."""

    def __init__(self, sigmas: dict[Block, float], realign: bool = False) -> None:
        self.sigmas = sigmas
        self.realign = realign


@final
class Held(Copyable):
    """The stamp, the stated accuracy and the length in seconds of the sample in hand."""

    def __init__(self) -> None:
        self.t = -inf
        self.sigma = self.length = 1.0


class Aid(Copyable):
    """One kind of measurement. A subclass needs :meth:`take` and :meth:`measure`; the rest have defaults.

    The filter then gates it, counts it, reports it and recovers by it. There is one instance for each start of the
    filter, which all heading hypotheses share, so whatever is estimated belongs in ``blocks``.
    """

    def __init__(
        self,
        context: Context,
        name: str,
        reads: type,
        sensor: str,
        channel: Channel,
        blocks: list[Block],
        patience: float,
    ) -> None:
        """``patience`` is the seconds of disagreement after which the filter, not the aid, is taken to be wrong."""
        self.context = context
        self.name = name
        self.channel = channel
        self.blocks = blocks
        """The states that it adds to its channel."""
        self.gate = Gate(name, sensor, patience, context.ledger, context.arrivals.get(reads) or Arrivals(_OWN_PERIOD))
        self.witness: Aid | None = None
        """An independent aid of the same motion."""
        self.finds_heading = False
        """Whether its bearing is sure enough to settle the alignment."""
        self.started = False
        self.held = Held()

    def take(self, sample: object) -> bool:
        """Hold on to a screened sample, if it has something for this aid."""
        raise NotImplementedError

    def measure(self, then: Moment) -> Measurement | None:
        """The sample in hand against one estimate, and against the errors at that moment."""
        raise NotImplementedError

    def bearing(self, then: Moment) -> Bearing | None:
        """What the sample in hand says of a heading that is not yet known."""
        return None

    def lag(self, horizontal: Estimator) -> float:
        """The age of a sample at its stamp."""
        return 0.0

    def prepare(self, states: Estimator) -> None:
        """The filter starts: set any prior that depends on the settings."""

    def begin(self, then: Moment) -> None:
        """The first sample is in hand, and about to be measured."""

    def disturb(self, noise: BlockMatrix, passage: Passage) -> None:
        """Add whatever process noise of its blocks depends on the motion."""

    def learn(self, trial: Trial) -> None:
        """Take in how the sample fitted."""

    def vote(self, trial: Trial) -> Vote:
        """Whose fault a disagreement would be, by the word of a second aid."""
        return Vote.NONE

    def shows_biases(self) -> bool:
        """Whether its innovations are now the first to show that the IMU's biases move."""
        return False

    def opening(self, miss: float) -> dict[Block, float]:
        """The IMU is outvoted, with a residual of that size: what must be doubted."""
        return {}

    def opening_for_step(self, miss: float) -> dict[Block, float]:
        """The same, if a step in a bias of the IMU may have caused the whole miss."""
        return self.opening(miss)

    def reset(self, miss: float) -> Reset:
        """Its patience has run out, with a residual of that size."""
        return Reset({})

    def unbend(self, states: Estimator) -> None:
        """The filter aligns anew: doubt what a wrong heading may have done to its blocks."""

    def meet(self, moments: list[Moment]) -> None:
        """Called before each measurement, with every estimate that holds its blocks."""
        if not self.started:
            self.started = True
            for then in moments:
                self.begin(then)

    def weigh(self, then: Moment) -> Trial | None:
        """The sample in hand against the covariance of one estimate."""
        measurement = self.measure(then)
        return None if measurement is None else then.states.weigh(measurement, then.passage.dt, self.lateness())

    def lateness(self) -> float:
        """Seconds for which the sample in hand was on its way, if the process noise of that time matters."""
        return 0.0

    def witnessed(self) -> bool:
        """Whether its witness is there, and agrees with the filter."""
        return self.witness is not None and self.witness.gate.agrees(self.held.t)
