"""Positions on a sphere or in another frame are fitted to the head, and an unmeasured head is not guessed."""

import mne
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from neurofold.data import InputError
from neurofold.data.channels import montage_positions
from neurofold.data.head.forward import template_fields
from neurofold.data.signals import Layout, Sensors

SPHERE = mne.channels.make_standard_montage("biosemi32").get_positions()["ch_pos"]
NAMES = list(SPHERE)
STANDARD = np.array([montage_positions()[name] for name in NAMES])
MEASURED = STANDARD + np.random.default_rng(0).normal(0, 0.003, STANDARD.shape)
ON_A_SPHERE = np.array([position / np.linalg.norm(position) for position in SPHERE.values()])


def placed(positions, names=NAMES, kind="eeg"):
    info = mne.create_info(names, 100, kind)
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    return Sensors.from_info(info), Layout(100, 0, 10, tuple(names), (kind,) * len(names))


@pytest.mark.parametrize(
    ("positions", "has_names", "millimetres"),
    [
        (0.085 * ON_A_SPHERE, True, 0.01),
        (ON_A_SPHERE, False, 12),
        (0.085 * ON_A_SPHERE, False, 12),
        (1000 * Rotation.from_euler("z", 90, degrees=True).apply(MEASURED), True, 6),
        (MEASURED - [0, 0.03, 0.04], True, 6),
        (100 * MEASURED, False, 6),
    ],
)
def test_electrodes_are_fitted_to_the_head(positions, has_names, millimetres):
    sensors, layout = placed(positions, NAMES if has_names else [f"E{number}" for number in range(32)])
    assert 1000 * np.linalg.norm(sensors.head_positions(layout) - STANDARD, axis=1).mean() < millimetres
    np.testing.assert_array_equal(sensors.as_recorded().head_positions(layout), positions)


def test_measured_positions_stay_even_with_standard_names_by_chance():
    numbered = [f"{bank}{number}" for bank in "AC" for number in range(1, 17)]
    for names in (NAMES, numbered):
        sensors, layout = placed(MEASURED, names)
        np.testing.assert_array_equal(sensors.head_positions(layout), MEASURED)


def test_a_head_that_was_not_measured_is_not_put_at_the_helmet_s_origin():
    sensors, layout = placed(1.3 * STANDARD, kind="mag")
    sensors.coil_types[:] = mne.io.constants.FIFF.FIFFV_COIL_KIT_GRAD
    with pytest.raises(InputError, match="head's position in the MEG helmet"):
        template_fields(np.zeros((1, 3)), sensors, layout)
