"""From recordings to trials.

Data flow through `finding`, `readers`, `recording`, `cohort` and `preprocessing`. `head` holds head models, and `simulator` writes
cohorts with a known effect. The loose modules are what all of these use.

Imports nothing from the other three packages.
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .errors import InputError as InputError
    from .finding.in_memory import from_arrays as from_arrays
    from .finding.in_memory import from_mne as from_mne
    from .simulator.cohort import Design as Design
    from .simulator.cohort import simulate as simulate
    from .simulator.effects import Effect as Effect

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "errors": ["InputError"],
        "finding.in_memory": ["from_arrays", "from_mne"],
        "simulator.cohort": ["Design", "simulate"],
        "simulator.effects": ["Effect"],
    },
)
