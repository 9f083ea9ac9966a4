"""Choosing the channels that a set of recordings can share."""

from collections import Counter

from ..channels import BRAIN_TYPES, MODALITIES, canonical_name, montage_positions, pick_channels
from ..errors import InputError, listing, natural_order
from ..finding.recording import Recording
from ..settings import PreprocessSettings
from .headers import Header


class TooFewSharedChannels(InputError):
    """The recordings have channels, but most are not in all of them."""


def usable_channels(header: Header) -> dict[str, str]:
    unusable = {*header.marked_bad, *header.flat, *header.off_scale}
    return {name: kind for name, kind in header.types.items() if name not in unusable}


def _fault(name: str, header: Header) -> str:
    faults = {"flat in": header.flat, "off scale in": header.off_scale, "marked bad in": header.marked_bad}
    return next((fault for fault, names in faults.items() if name in names), "absent from")


def _candidates(
    types: dict[str, str], settings: PreprocessSettings, everyone: dict[str, str], noted: set[str]
) -> tuple[list[str], list[str]]:
    dropped = pick_channels(settings.drop_channels, everyone, "preprocess.drop_channels")
    if settings.channels:
        wanted = pick_channels(settings.channels, everyone, "preprocess.channels")
        return [name for name in wanted if name in types and name not in dropped], []
    modality = next((kinds for kinds in MODALITIES if set(kinds) & set(types.values())), ())
    wanted = sorted(
        (name for name, kind in types.items() if kind in modality and name not in dropped), key=natural_order
    )
    others = [
        f"{name} ({kind})"
        for name, kind in types.items()
        if kind not in (*modality, "stim", "ref_meg") and name not in noted
    ]
    if not others:
        return wanted, []
    return wanted, [f"Channels not decoded from: {listing(others)}. See `preprocess.channels`."]


def channel_types(headers: dict[Recording, Header]) -> dict[str, str]:
    """Every channel of any recording. Where files disagree, a specific type wins over EEG, the readers' default."""
    types: dict[str, str] = {}
    for header in headers.values():
        types |= {name: kind for name, kind in header.types.items() if types.get(name, "eeg") == "eeg"}
    return types


def with_own_names(settings: PreprocessSettings, headers: dict[Recording, Header]) -> PreprocessSettings:
    """Channels may be given by a further name, such as their column's in a file without a header."""
    own_names = {other: name for header in headers.values() for other, name in header.other_names.items()}
    taken = channel_types(headers)
    changes = {
        key: [name if canonical_name(name) in taken else own_names.get(canonical_name(name), name) for name in names]
        for key in ("channels", "drop_channels", "reference")
        if (names := getattr(settings, key))
    }
    return settings.model_copy(update=changes)


def choose_channels(
    headers: dict[Recording, Header], settings: PreprocessSettings, everyone: dict[str, str]
) -> tuple[dict[str, str], list[str]]:
    """Names and types to decode from, in an order that no file decides, and notes."""
    types = channel_types(headers)
    wanted, notes = _candidates(
        types, settings, everyone, {name for header in headers.values() for name in header.roles}
    )
    usable = {recording: usable_channels(header) for recording, header in headers.items()}
    lacking = {name: [recording for recording in headers if name not in usable[recording]] for name in wanted}
    lacking = {name: recordings for name, recordings in lacking.items() if recordings}
    faults = {
        name: f"{name} ({_fault(name, headers[recordings[0]])} {listing((each.name for each in recordings), 2)})"
        for name, recordings in lacking.items()
    }
    if lacking and settings.missing_channels == "refuse":
        raise InputError(
            f"Channels are missing: {listing(faults.values(), 5)}. Set `preprocess.missing_channels` to drop or "
            "interpolate, or list them in `preprocess.drop_channels`."
        )
    mended = [
        name
        for name, recordings in lacking.items()
        if settings.missing_channels == "interpolate"
        and types[name] == "eeg"
        and (name in montage_positions() or all(name in headers[each].ch_names for each in recordings))
        and len(recordings) <= len(headers) / 2
    ]
    lost = [name for name in lacking if name not in mended]
    kept = [name for name in wanted if name not in lost]
    if (
        not kept
        or len(kept) < min(len(set(wanted) & set(names)) for names in usable.values()) / 2
        or len(kept) < len(lost) / 3
    ):
        worst = Counter(each.name for name in lost for each in lacking[name]).most_common(1)
        if not worst and settings.channels and not wanted:
            raise InputError(
                f"`preprocess.channels` leaves none of the recordings' channels ({listing(types)}). Channels are "
                "matched by name: mend names with `data.rename`, or choose others."
            )
        if not worst:
            raise InputError(
                f"There is no {listing(BRAIN_TYPES)} channel to decode from among {listing(types)}. "
                "Name some with `preprocess.channels`, or mend their types with `data.channel_types`."
            )
        raise TooFewSharedChannels(
            f"Only {len(kept)} of {len(wanted)} channels are usable in every recording; {worst[0][0]} lacks "
            f"{worst[0][1]}, such as {faults[lost[0]]}. Channels are matched by name: mend names with `data.rename`, "
            "list the shared ones in `preprocess.channels`, leave files out with `data.exclude`, or use "
            "`evaluation.scheme: within_subject` or only `source_power` features if people have different electrodes."
        )
    if mended:
        notes.append(f"Interpolated where missing: {listing(faults[name] for name in mended)}.")
    if lost:
        notes.append(
            f"Channels left out for everyone: {listing(faults[name] for name in lost)}. See "
            "`preprocess.missing_channels`."
        )
    return {name: types[name] for name in kept}, notes


def reference_channels(headers: dict[Recording, Header], settings: PreprocessSettings) -> list[str]:
    """The named reference channels, which every recording must have or have been measured against."""
    if settings.reference is None or settings.average_reference:
        return []
    implicit = {header.implicit_reference: "eeg" for header in headers.values() if header.implicit_reference}
    remedy = "If the amplifier measured against that electrode, say so with `data.recorded_reference`."
    try:
        names = pick_channels(settings.reference, implicit | channel_types(headers), "preprocess.reference")
    except InputError as error:
        raise InputError(f"{error} {remedy}") from None
    for recording, header in headers.items():
        if absent := [name for name in names if name not in (*header.ch_names, header.implicit_reference)]:
            raise InputError(
                f"{recording.name} lacks the reference channel {absent[0]}. Change `preprocess.reference`. {remedy}"
            )
    return names
