"""Noticing files that are named after electrodes, but read as recordings of their own."""

from ...channels import BRAIN_TYPES
from ...errors import listing, natural_order
from ...finding.channel_files import are_electrodes
from ...finding.recording import Recording
from ..headers import Header


def electrode_name_cautions(headers: dict[Recording, Header]) -> list[str]:
    if any(sum(kind in BRAIN_TYPES for kind in header.ch_types) > 1 for header in headers.values()):
        return []
    cautions = []
    for field in dict.fromkeys(name for each in headers for name in each.fields):
        values = sorted({each.fields.get(field, "") for each in headers}, key=natural_order)
        if are_electrodes(values):
            cautions.append(
                f"The files have one channel each, and {{{field}}} in their paths names electrodes: {listing(values)}. "
                "Each file counts as a recording of its own. To join them as channels, write {channel} there in "
                "`data.path`, and set `data.channel_field: channel`."
            )
    return cautions
