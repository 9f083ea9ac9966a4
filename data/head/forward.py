"""Fields of dipoles at the sensors, through MNE."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from scipy.spatial import KDTree

from ..errors import InputError, listing
from ..signals import Layout, Sensors
from .bem import BRAIN_SKULL_SCALP, FSAVERAGE, distance_along_rays, template_bem, template_scalp

_REMEDY = "Check that positions are in metres and in head coordinates, set `data.montage`, or give `head.trans`."


def template_transform() -> Any:
    return mne.read_trans(FSAVERAGE / "fsaverage-trans.fif")


def check_sensor_types(sensors: Sensors, layout: Layout) -> None:
    if others := sorted(set(layout.ch_types) - {"eeg", "mag", "grad"}):
        raise InputError(f"Source imaging needs EEG or MEG, not {listing(others)} channels. Use a sensor feature.")
    unplaced = np.isnan(sensors.head_positions(layout)[:, 0])
    if unplaced.any():
        raise InputError(
            "Source imaging needs sensor positions, which are unknown for "
            f"{listing(np.array(layout.ch_names)[unplaced])}. Give `data.montage`, standard names with `data.rename`, "
            "or list them in `preprocess.drop_channels`."
        )


def check_sensors_fit(sensors: Sensors, layout: Layout, trans: Any, scalp: dict[str, Any]) -> None:
    """Electrodes must lie near the scalp, and MEG sensors close outside it."""
    to_mri = mne.transforms.invert_transform(trans) if trans["to"] == mne.io.constants.FIFF.FIFFV_COORD_HEAD else trans
    positions = mne.transforms.apply_trans(to_mri, sensors.head_positions(layout))
    gaps = KDTree(scalp["rr"]).query(positions)[0]
    is_eeg = np.array(layout.ch_types) == "eeg"
    upper_head = scalp["rr"][:, 2] > scalp["rr"][:, 2].max() - 0.15
    centre = scalp["rr"][upper_head].mean(axis=0)
    radii = np.linalg.norm(positions - centre, axis=1)
    inside = radii < distance_along_rays(centre, (positions - centre) / radii[:, None], scalp)
    meg_astray = (inside & (gaps > 0.012)) | (gaps > 0.12)
    astray = np.where(is_eeg, gaps > 0.045, meg_astray)
    if astray.any():
        worst = int(np.argmax(np.where(astray, gaps, 0)))
        raise InputError(
            f"{astray.sum()} of {len(gaps)} sensors miss the head: {layout.ch_names[worst]} is "
            f"{gaps[worst] * 1000:.0f} mm {'inside' if inside[worst] else 'outside'} the scalp. {_REMEDY}"
        )


def check_head_position(sensors: Sensors, layout: Layout) -> None:
    if sensors.lacks_head_position(layout.ch_types):
        raise InputError(
            "Source imaging needs the head's position in the MEG helmet, which the recording does not give. Save it "
            "as FIF with its head coils (for KIT, give `mrk`, `elp` and `hsp` to `mne.io.read_raw_kit`), give a "
            "transform from the helmet to the MRI as `head.trans`, or use a sensor feature."
        )


def dipole_fields(points: np.ndarray, sensors: Sensors, layout: Layout, trans: Any, bem: Any) -> np.ndarray:
    """Compute ``(n_channels, n_points, 3)`` for unit dipoles along the MRI axes, at points in MRI metres.

    The reference sensors of gradient compensation see the brain too, so their share is subtracted as in the recording.
    """
    if sensors.reference_weights is None or sensors.reference_loc is None or sensors.reference_coil_types is None:
        return _uncompensated_fields(points, sensors, layout, trans, bem)
    names = tuple(f"reference {number}" for number in range(len(sensors.reference_loc)))
    loc = np.vstack([[channel["loc"] for channel in sensors.info(layout)["chs"]], sensors.reference_loc])
    coil_types = np.r_[sensors.coil_types, sensors.reference_coil_types] % 2**16  # the upper half is the grade
    widened = replace(layout, ch_names=layout.ch_names + names, ch_types=layout.ch_types + ("mag",) * len(names))
    fields = _uncompensated_fields(points, Sensors(loc, coil_types, sensors.device_to_head), widened, trans, bem)
    return fields[: -len(names)] - np.tensordot(sensors.reference_weights, fields[-len(names) :], 1)


def _uncompensated_fields(points: np.ndarray, sensors: Sensors, layout: Layout, trans: Any, bem: Any) -> np.ndarray:
    kinds = set(layout.ch_types)
    with mne.use_log_level("error"):
        sources = mne.setup_volume_source_space(pos={"rr": points, "nn": np.tile([0.0, 0, 1], (len(points), 1))})
        try:
            forward = mne.make_forward_solution(
                sensors.info(layout),
                trans=trans,
                src=sources,
                bem=bem,
                meg=bool(kinds - {"eeg"}),
                eeg="eeg" in kinds,
                mindist=0,
                ignore_ref=True,
            )
        except (RuntimeError, ValueError) as error:
            raise InputError(f"No forward model could be computed: {error} {_REMEDY} Or give `head.forward`.") from None
    # MNE omits the few points that poke through the coarse inner skull; their nearest neighbour stands in.
    solved = forward["src"][0]["vertno"]
    _, nearest = KDTree(points[solved]).query(points)
    return fields_along_mri_axes(forward, layout)[:, nearest]


def fields_along_mri_axes(forward: Any, layout: Layout) -> np.ndarray:
    """A free-orientation solution's gain as ``(n_channels, n_sources, 3)``, in the order of ``layout``."""
    rows = [forward["sol"]["row_names"].index(name) for name in layout.ch_names]
    return forward["sol"]["data"][rows].reshape(len(rows), -1, 3) @ forward["mri_head_t"]["trans"][:3, :3]


def template_fields(
    points_mm: np.ndarray,
    sensors: Sensors,
    layout: Layout,
    conductivity: tuple[float, ...] = BRAIN_SKULL_SCALP,
    trans: Any = None,
) -> np.ndarray:
    check_sensor_types(sensors, layout)
    if trans:
        sensors = sensors.as_recorded()
    else:
        check_head_position(sensors, layout)
        trans = template_transform()
    check_sensors_fit(sensors, layout, trans, template_scalp())
    bem = template_bem(conductivity if "eeg" in layout.ch_types else conductivity[:1])
    return dipole_fields(points_mm / 1000, sensors, layout, trans, bem)
