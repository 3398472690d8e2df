"""The calibration of an earlier flight. Each aid starts from its part, until this flight contradicts that."""

from typing import Final, final

import numpy as np

from ...aids.airframe.air import WIND
from ...aids.airframe.model import Model
from ...aids.context import Context
from ...aids.interface import Aid, Aids
from ...aids.learner import Learner
from ...maths.blocks import Block
from ...maths.data import Record
from ...maths.vector import Array
from ...records.events import Fault
from ...records.saved import Blocks, SavedState
from ...records.state import VEHICLES
from .horizontal import HorizontalFilter

_MARGIN: Final = 2.0  # on the saved sigmas
_CHANGE: Final = 0.1  # of a first sigma: what load, weather and handling may change between flights
_CONTRADICTED: Final = 3.5  # sigmas between the saved value and the present one
_WATCHED: Final = 120.0  # s of an aid's use for which it is compared
_EVERY: Final = 2.0  # s
_REFUTED: Final = 3.0  # s of failing the gate
_OTHER_KIND: Final = 20.0  # s for which the model of an aircraft of another kind must fit


@final
class Memory(Record):
    def __init__(self, saved: SavedState, own: bool) -> None:
        self._saved = saved
        self._own = own  # then it is no news if some of it is dropped
        self._ids = list(saved.learned)  # of the aids whose calibration still stands
        self._watched: dict[str, float] = {}  # the seconds left for each
        self._reviewed = 0.0

    def kind(self) -> str:
        """Of the model that had been learned for longest, if it still stands."""
        learned = self._saved.learned
        kinds = sorted([(learned[id].get("seconds", 0.0), id) for id in self._ids if id in VEHICLES])
        return kinds[-1][1] if kinds else "none"

    def recall(self, aid: Aid, members: list[HorizontalFilter]) -> None:
        """Call before its first measurement."""
        if aid.id in self._ids and (blocks := self._lasting(aid, members[0])):
            prior = self._prior(blocks)
            for member in members:
                prior.put(member, blocks)
            aid.recall(self._saved.learned[aid.id])
            self._watched[aid.id] = _WATCHED

    def review(self, context: Context, aids: Aids, leader: HorizontalFilter) -> None:
        """Call while there is GPS and one heading."""
        now = context.now.t
        if abs(now - self._reviewed) < _EVERY or not self._ids:
            return
        self._reviewed, kind = now, aids.get(context.flight.vehicle)
        if isinstance(kind, Model) and kind.id != "ground" and kind.fits() and kind.errors.seconds > _OTHER_KIND:
            known = [id for id in self._ids if isinstance(aids.get(id), Model)]
            if known and kind.id not in self._saved.learned:
                self._drop(context, aids, leader, list(self._ids), "vehicle")
        for id in [id for id in self._watched if aids[id].gate.is_present(now)]:
            self._watched[id] -= _EVERY
            if self._is_contradicted(aids[id], leader):
                self._drop(context, aids, leader, [id], _name(aids[id]))
            elif self._watched[id] < 0.0:
                del self._watched[id]

    def complete(self, state: SavedState) -> SavedState:
        """With the calibration of the aids that this run has not met."""
        learned = {id: self._saved.learned[id] for id in self._ids} | state.learned
        return state._replace(horizontal=state.horizontal.joined(self._saved.horizontal), learned=learned)

    def _lasting(self, aid: Aid, leader: HorizontalFilter) -> list[Block]:
        """A block that the settings have fixed stays so."""
        blocks = [block for block in aid.blocks if block.lasts() and leader.layout.has(block)]
        return self._saved.horizontal.among([block for block in blocks if leader.variance(block).x > 1e-20])

    def _prior(self, blocks: list[Block]) -> Blocks:
        saved = self._saved.horizontal.only([block.id for block in blocks])
        first: Array = np.array([sigma for block in blocks for sigma in block.sigma.parts()[: block.size]])
        margin = np.clip(first / np.sqrt(saved.covariance.diagonal()), 1.0, _MARGIN)
        return Blocks(saved.values, saved.covariance * np.outer(margin, margin) + np.diag((_CHANGE * first) ** 2))

    def _is_contradicted(self, aid: Aid, leader: HorizontalFilter) -> bool:
        if isinstance(aid, Learner) and aid.started and (not aid.fits() or aid.gate.failing > _REFUTED):
            return True
        blocks = self._lasting(aid, leader)
        prior = self._prior(blocks)
        moved = [part for block in blocks for part in (leader[block] - prior.vector(block)).parts()[: block.size]]
        variances = prior.covariance.diagonal() + leader.covariance.diagonal()[leader.layout.indices(blocks)]
        return aid.started and bool((np.square(moved) > _CONTRADICTED**2 * variances).any())

    def _drop(self, context: Context, aids: Aids, leader: HorizontalFilter, ids: list[str], name: str) -> None:
        text = f"the saved calibration does not fit this {name}, and was dropped; is it another vehicle's?"
        if not self._own and any(isinstance(aids.get(id), Learner) for id in ids):  # a lag says little of the vehicle
            context.events.report(context.now.t, Fault("saved state", f"saved {name}", text))
        self._ids = [id for id in self._ids if id not in ids]
        for aid in [aids[id] for id in ids if id in self._watched]:
            del self._watched[aid.id]
            spoilt = self._lasting(aid, leader) + ([WIND] if WIND in aid.blocks else [])
            leader.inflate({block: block.sigma for block in spoilt})
            if isinstance(aid, Learner):
                aid.start_again()


def _name(aid: Aid) -> str:
    return "airframe" if isinstance(aid, Model) else aid.policy.sensor or {"airspeed": "pitot"}.get(aid.id, aid.id)
