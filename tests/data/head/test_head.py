import mne
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from neurofold.data import InputError
from neurofold.data.head.bem import template_bem, template_layers
from neurofold.data.head.cortex import ico_triangles, surface, template_cortex
from neurofold.data.head.forward import template_transform
from neurofold.data.head.lead_field import Head, lead_field
from neurofold.data.signals import Layout, Sensors, Signals
from neurofold.data.simulator.cohort import CAP_32

LAYOUT = Layout(100.0, 0, 1, CAP_32, ("eeg",) * 32)
SENSORS = Signals(np.zeros((0, 32, 1)), LAYOUT).all_placements()[0]


def test_the_atlas_has_68_regions_and_the_hand_area_projects_to_c3():
    cortex = template_cortex("ico3")
    near = np.linalg.norm(cortex.positions - (-37, -21, 56), axis=1).argmin()
    assert len(cortex.region_names) == 68 and cortex.regions[near] in ("precentral-lh", "postcentral-lh")
    assert CAP_32[np.linalg.norm(lead_field(SENSORS, LAYOUT, "ico3")[:, near], axis=1).argmax()] == "C3"


def test_sensors_that_miss_the_head_are_refused():
    in_centimetres = Sensors(100 * SENSORS.loc, SENSORS.coil_types, np.eye(4))
    with pytest.raises(InputError, match="miss the head.*metres"):
        lead_field(in_centimetres, LAYOUT, "ico3")


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """The template with its vertices in another order and its MRI turned, so that only a true morph recovers it."""
    folder, turn = tmp_path_factory.mktemp("subjects") / "anna", Rotation.from_euler("z", 20, degrees=True)
    for name in ("surf", "bem"):
        (folder / name).mkdir(parents=True)
    order = np.random.default_rng(0).permutation(10242)
    for side in ("lh", "rh"):
        for name, kind in (("white", "white"), ("sphere", "sphere"), ("sphere.reg", "sphere")):
            points, triangles = surface(kind, side)
            mne.write_surface(
                folder / "surf" / f"{side}.{name}",
                (turn.apply(points) if kind == "white" else points)[order],
                np.argsort(order)[triangles],
            )
    for name, points in template_layers().items():
        mne.write_surface(folder / "bem" / f"{name}.surf", 1000 * turn.apply(points), ico_triangles("ico3"))
    matrix = np.eye(4)
    matrix[:3, :3] = turn.as_matrix()
    mne.write_trans(
        folder / "anna-trans.fif",
        mne.transforms.Transform(
            "head", "mri", matrix @ mne.transforms._ensure_trans(template_transform(), "head", "mri")["trans"]
        ),
    )
    return folder


def likeness(head):
    ours, theirs = (lead_field(SENSORS, LAYOUT, "ico3", each, "anna")[:, :, 2] for each in (None, head))
    return np.median((ours * theirs).sum(axis=0) / np.linalg.norm(ours, axis=0) / np.linalg.norm(theirs, axis=0))


@pytest.mark.long
def test_an_own_anatomy_or_forward_solution_is_morphed_to_the_template(own):
    folder = str(own.parent / "{subject}")
    assert likeness(Head(freesurfer=folder, trans=folder + "/{subject}-trans.fif")) > 0.999
    sources = mne.setup_source_space("anna", "ico3", subjects_dir=own.parent, add_dist=False)
    bem = mne.make_bem_solution(mne.make_bem_model("anna", None, (0.3, 0.02, 0.3), own.parent))
    mne.write_forward_solution(
        own / "anna-fwd.fif", mne.make_forward_solution(SENSORS.info(LAYOUT), own / "anna-trans.fif", sources, bem)
    )
    assert likeness(Head(freesurfer=folder, forward=folder + "/anna-fwd.fif")) > 0.99
    with pytest.raises(InputError, match="head.freesurfer"):
        likeness(Head(forward=folder + "/anna-fwd.fif"))


def test_eeg_has_three_layers_and_meg_one():
    assert [len(bem["surfs"]) for bem in (template_bem(), template_bem((0.3,)))] == [3, 1]
