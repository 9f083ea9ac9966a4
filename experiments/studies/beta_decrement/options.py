"""The beta-decrement study's keys under `study:`."""

from pydantic import Field

from ....data.settings import Section
from ....features.options import Count


class BetaOptions(Section):
    map_permutations: Count = 5000
    """Sign flips for the group t-maps."""
    multiclass_permutations: int = Field(default=100, ge=0)
    """Shuffles for the Gaussian process, at most `evaluation.permutations`; each costs far more than an SVM's."""
