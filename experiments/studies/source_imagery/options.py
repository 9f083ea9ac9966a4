"""The source-imagery study's keys under `study:`."""

from ....data.settings import Section


class ImageryOptions(Section):
    """All of this study's settings are those of its features, decoder and evaluation."""
