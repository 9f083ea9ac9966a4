"""Keeping those of a file's trials that belong to one person, session or run of its table of trials."""

from ..finding.recording import Recording
from ..readers.common import CommonRecording, Marker
from ..readers.metadata import cell_text


def _belongs(marker: Marker, common: CommonRecording, recording: Recording) -> bool:
    if marker.row < 0:
        return False
    return all(cell_text(common.metadata[name][marker.row]) == text for name, text in recording.trials_where.items())


def keep_own_trials(common: CommonRecording, recording: Recording) -> None:
    """Leave only the trials that ``recording.trials_where`` picks. A continuous signal stays whole."""
    if not recording.trials_where:
        return
    own = [marker for marker in common.markers if _belongs(marker, common, recording)]
    common.spare_markers = [marker for marker in common.spare_markers if _belongs(marker, common, recording)]
    if not common.epoched:
        common.markers = own
        return
    numbers = [marker.sample for marker in own]
    common.signal = common.signal[numbers]
    common.markers = [marker._replace(sample=number, row=number) for number, marker in enumerate(own)]
    common.metadata = {name: [cells[marker.row] for marker in own] for name, cells in common.metadata.items()}
    if common.trial_onsets:
        common.trial_onsets = [common.trial_onsets[number] for number in numbers]
