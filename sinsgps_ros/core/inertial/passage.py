"""What the strapdown did between two marks."""

from typing import final

from ...base.native import mypyc_attr
from ..maths.vector import Matrix, Vector
from .strapdown import Frame, Solution


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Passage:
    """Forward or back."""

    def __init__(
        self,
        dt: float,
        solution: Solution,
        frame: Frame,
        mat_nb: Matrix,
        rate_b: Vector,
        force_n: Vector,
        coupled: bool,
    ) -> None:
        self.dt = dt
        self.solution = solution
        """At its end."""
        self.frame = frame
        self.mat_nb = mat_nb
        """The direction cosine matrix half way."""
        self.rate_b = rate_b
        self.force_n = force_n
        """Means over the passage."""
        self.coupled = coupled
        """Whether the horizontal force is strong enough to be more than error, and so says something of heading."""
