"""What the filter is given and never changes."""

from collections.abc import Callable
from typing import Final, TypeAlias, final

from ..settings import Settings
from .aids import catalogue
from .aids.context import Context
from .aids.interface import Aid
from .aids.stream import Stream
from .filters.decomposed.filter import Decomposed
from .filters.interface import Filter
from .filters.published.conventional import Conventional
from .filters.published.paper import Paper
from .maths.data import Value
from .maths.vector import ZERO, Vector
from .records.prior import Prior
from .records.samples import Fix

MakeFilter: TypeAlias = Callable[[Context, Fix, list[Aid], Prior | None], Filter]
_FILTERS: Final[dict[str, MakeFilter]] = {"decomposed": Decomposed, "paper": Paper, "ekf": Conventional}


@final
class Config(Value):
    def __init__(
        self,
        settings: Settings,
        streams: list[Stream] = catalogue.STREAMS,
        make_aids: Callable[[Settings, Vector, Vector], list[Aid]] = catalogue.make_aids,
        make_filter: MakeFilter | None = None,
    ) -> None:
        self.settings = settings
        self.streams = streams
        self.make_aids = make_aids
        self.make_filter = make_filter or _FILTERS[settings.filter]
        self.counted = catalogue.counted(make_aids(settings, ZERO, ZERO))
        self._numbers = {stream.kind: number for number, stream in enumerate(streams)}

    def stream_number(self, sample: object) -> int:
        """By the sample's class, or its nearest base class that has a stream."""
        for kind in type(sample).__mro__:
            if kind in self._numbers:
                return self._numbers[kind]
        raise TypeError(f"not a sample: {sample!r}")
