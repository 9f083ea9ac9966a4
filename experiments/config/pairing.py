"""Which decoders can follow which features, and how each is set for its feature."""

from dataclasses import dataclass
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline as SklearnPipeline

from ...data.errors import InputError
from ...decoders.base import Decoder
from ...decoders.kernel_decoder import KernelDecoder
from ...decoders.mdm import MDM
from ...decoders.neural.base import NeuralDecoder
from ...decoders.traits import input_of
from ...features import Feature, PlugIn

Names = tuple[str, str]  # of a feature and a decoder


@dataclass(frozen=True, eq=False)
class Pipeline:
    """A feature and a decoder (``model``), both unfitted, under the names that the experiment gives them."""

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
    takes_kernel = input_of(decoder) == "kernel"
    if feature.output == "kernel":
        is_plain = isinstance(decoder, KernelDecoder) and decoder.kernel == "linear"
        if takes_kernel or is_plain:
            return None
        return "a kernel feeds only `svm` or `gaussian_process` with no kernel of its own"
    if takes_kernel:
        return "a precomputed kernel needs a feature with `kernel`"
    if isinstance(decoder, MDM) and not feature.n_tangent_matrices:
        return "`mdm` needs covariances: `tangent_space` or `xdawn`, neither ranked nor joined"
    if input_of(decoder) == "trials" and feature.output != "trials" and not isinstance(feature, PlugIn):
        return "this network needs the `raw` feature"
    return None


def adapted(decoder: Any, feature: Feature, sfreq: float | None) -> Any:
    changes = {}
    if isinstance(decoder, KernelDecoder) and feature.output == "kernel":
        changes["kernel"] = "precomputed"
    if isinstance(decoder, Decoder) and getattr(decoder, "scale", None) == "auto" and feature.keeps_scale:
        changes["scale"] = False
    if isinstance(decoder, MDM):
        changes["n_matrices"] = feature.n_tangent_matrices
    if isinstance(decoder, NeuralDecoder) and sfreq and "sfreq" in decoder.get_params():
        changes["sfreq"] = sfreq
    return clone(decoder).set_params(**changes)


def _check_has_partner(name: str, partner_kind: str, mismatches: list[str | None]) -> None:
    if all(mismatches):
        raise InputError(f"'{name}' fits no {partner_kind} of the experiment: {mismatches[0]}. Add one, or remove it.")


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
        (feature_name, decoder_name): mismatch(feature, decoder)
        for feature_name, feature in features.items()
        for decoder_name, decoder in decoders.items()
    }
    for name in features:
        _check_has_partner(name, "decoder", [reasons[name, partner] for partner in decoders])
    for name in decoders:
        _check_has_partner(name, "feature", [reasons[partner, name] for partner in features])
    pipelines = []
    notes = []
    for (feature_name, decoder_name), reason in reasons.items():
        if reason:
            notes.append(f"{feature_name} + {decoder_name} was skipped: {reason}.")
            continue
        feature = features[feature_name]
        model = adapted(decoders[decoder_name], feature, sfreq)
        pipelines.append(Pipeline(features=feature_name, decoder=decoder_name, feature=feature, model=model))
    return pipelines, notes


def sklearn_pipeline(feature: Feature, decoder: Any, sfreq: float | None = None) -> Any:
    """Join a feature and a decoder as an experiment does, for use with scikit-learn's own tools.

    The decoder is set for its feature: after a kernel, for example, it takes that kernel as precomputed.

    Parameters
    ----------
    feature : Feature
        From ``neurofold.features``.
    decoder : classifier
        From ``neurofold.decoders``, or any of scikit-learn's kind.
    sfreq : float, optional
        The sampling rate in Hz, for a network that takes one. The feature is not given it.

    Returns
    -------
    sklearn.pipeline.Pipeline
        Unfitted copies of the two, as the steps "feature" and "decoder".

    Raises
    ------
    InputError
        If the decoder cannot take the feature's output, as when a network that needs trials follows band power.

    Examples
    --------
    >>> from neurofold.decoders import SVM
    >>> from neurofold.experiments import sklearn_pipeline
    >>> from neurofold.features import Kernel, LogVariance
    >>> pipeline = sklearn_pipeline(Kernel(LogVariance()), SVM())
    >>> list(pipeline.named_steps)
    ['feature', 'decoder']
    >>> pipeline["decoder"].kernel
    'precomputed'
    """
    if reason := mismatch(feature, decoder):
        raise InputError(f"These cannot be paired: {reason}.")
    return SklearnPipeline([("feature", clone(feature)), ("decoder", adapted(decoder, feature, sfreq))])
