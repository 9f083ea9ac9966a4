"""How a reader tells of an assumption: by a warning, as MNE's own readers do."""

import warnings


class ReaderNote(UserWarning):
    """Ends up among the notes of the report."""


def note(text: str) -> None:
    warnings.warn(text, ReaderNote, stacklevel=2)
