"""Fixed settings that often decide a ranking, since no one value suits all features."""

from ...data.errors import listing
from ...features import Kernel
from .experiment import Experiment
from .options import is_ours

_CAN_CHOOSE_THEMSELVES = ("C", "alpha", "pooling")


def _of_decoders(experiment: Experiment) -> list[str]:
    searched = {each.place for each in experiment.dimensions}
    return [
        f"`decoders.{name}.{option}`"
        for name, decoder in experiment.decoders.items()
        for option in _CAN_CHOOSE_THEMSELVES
        if is_ours(decoder)
        and getattr(decoder, option, "auto") != "auto"
        and ("decoders", name, option) not in searched
    ]


def notes_on_fixed_settings(experiment: Experiment) -> list[str]:
    """Name the settings that put some pipelines of a comparison at a disadvantage, each with its remedy."""
    notes = []
    if fixed := _of_decoders(experiment):
        notes.append(
            f"A fixed setting may decide the ranking: {listing(fixed)}. Its best value differs between features. Set "
            "it to `auto`, and each fold chooses it on its training people."
        )
    summed = [
        f"`features.{name}.kernel`"
        for name, feature in experiment.features.items()
        if isinstance(feature, Kernel) and feature.by and feature.normalise == "trial"
    ]
    if summed:
        notes.append(
            f"A fixed setting may decide the ranking: {listing(summed)} gives each trial length 1 in each kernel, "
            "which discards how strong it is there. Set `normalise: trace`."
        )
    return notes
