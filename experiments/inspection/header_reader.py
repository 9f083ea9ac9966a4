"""Reading the headers of a folder, where a file that cannot be read must not stop the others."""

from typing import Any

from ...data.cache import Cache
from ...data.cohort.headers import Header, read_header
from ...data.errors import InputError
from ...data.finding.recording import Recording
from ...data.settings import DataSettings


class HeaderReader:
    """Reads each file once for each way of finding its markers."""

    def __init__(self) -> None:
        self.known: dict[tuple[Any, ...], Header | str] = {}

    def read(self, recording: Recording, data: DataSettings) -> Header | str:
        """The header, or why there is none."""
        key = (recording.path, data.markers.table, *recording.channel_files)
        if key not in self.known:
            try:
                self.known[key] = read_header(recording, data, Cache())
            except InputError as error:
                self.known[key] = str(error)
        return self.known[key]

    def of(
        self, recordings: list[Recording], data: DataSettings
    ) -> tuple[dict[Recording, Header], dict[Recording, str]]:
        read = {each: self.read(each, data) for each in recordings}
        headers = {each: header for each, header in read.items() if isinstance(header, Header)}
        return headers, {each: reason for each, reason in read.items() if isinstance(reason, str)}
