"""Which decoders can follow which features, and how each is set for its feature."""

from dataclasses import dataclass
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline as SklearnPipeline

from ...data.errors import InputError
from ...decoders.base import Decoder
from ...decoders.kernel_decoder import KernelDecoder
from ...decoders.neural.base import NeuralDecoder
from ...features import Feature, PlugIn

Names = tuple[str, str]  # of a feature and a decoder


@dataclass(frozen=True, eq=False)
class Pipeline:
    features: str
    decoder: str
    feature: Feature
    model: Any

    @property
    def names(self) -> Names:
        return self.features, self.decoder

    @property
    def title(self) -> str:
        return f"{self.features} + {self.decoder}"


def mismatch(feature: Feature, decoder: Any) -> str | None:
    takes_kernel = getattr(decoder, "kernel", None) == "precomputed"
    if feature.output == "kernel":
        is_plain = isinstance(decoder, KernelDecoder) and decoder.kernel == "linear"
        return (
            None
            if takes_kernel or is_plain
            else "a kernel feeds only `svm` or `gaussian_process` with no kernel of its own"
        )
    if takes_kernel:
        return "a precomputed kernel needs a feature with `kernel`"
    if getattr(decoder, "needs_trials", False) and feature.output != "trials" and not isinstance(feature, PlugIn):
        return "this network needs the `raw` feature"
    return None


def adapted(decoder: Any, feature: Feature, sfreq: float | None) -> Any:
    changes = {}
    if isinstance(decoder, KernelDecoder) and feature.output == "kernel":
        changes["kernel"] = "precomputed"
    if isinstance(decoder, Decoder) and getattr(decoder, "scale", None) == "auto" and feature.keeps_scale:
        changes["scale"] = False
    if isinstance(decoder, NeuralDecoder) and sfreq and "sfreq" in decoder.get_params():
        changes["sfreq"] = sfreq
    return clone(decoder).set_params(**changes)


def pair_up(features: dict[str, Feature], decoders: dict[str, Any], sfreq: float) -> tuple[list[Pipeline], list[str]]:
    """Every pair that can work, and a note on each that cannot. An entry with no partner is a mistake."""
    for section, entries, example in (
        ("features", features, "power: {type: band_power}"),
        ("decoders", decoders, "svm: {type: svm}"),
    ):
        if not entries:
            raise InputError(
                f"`{section}` is missing. Add one or more, as in `{section}: {{{example}}}`; `neurofold list` shows "
                "all."
            )
    reasons = {
        (name, other): mismatch(feature, decoder)
        for name, feature in features.items()
        for other, decoder in decoders.items()
    }
    for side, names in enumerate((features, decoders)):
        for name in names:
            own = [reason for pair, reason in reasons.items() if pair[side] == name]
            if all(own):
                raise InputError(
                    f"'{name}' fits no {('decoder', 'feature')[side]} of the experiment: {own[0]}. Add one, or remove "
                    "it."
                )
    pipelines = [
        Pipeline(name, other, features[name], adapted(decoders[other], features[name], sfreq))
        for (name, other), reason in reasons.items()
        if reason is None
    ]
    return pipelines, [
        f"{name} + {other} was skipped: {reason}." for (name, other), reason in reasons.items() if reason
    ]


def sklearn_pipeline(feature: Feature, decoder: Any, sfreq: float | None = None) -> Any:
    """The scikit-learn pipeline that an experiment makes of this feature and decoder."""
    if reason := mismatch(feature, decoder):
        raise InputError(f"These cannot be paired: {reason}.")
    return SklearnPipeline([("feature", clone(feature)), ("decoder", adapted(decoder, feature, sfreq))])
