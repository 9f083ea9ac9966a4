"""A small, quick entry for every built-in type. Contract tests take theirs from here, so a new type joins them."""

from neurofold.experiments import load_experiment
from neurofold.experiments.config.options import options_of
from neurofold.experiments.config.pairing import mismatch
from neurofold.experiments.config.registry import types_of

TYPES = {
    kind: [name for name, cls in types_of(kind).items() if cls.__module__.startswith("neurofold.")]
    for kind in ("feature", "decoder")
}
NEEDED = {
    "join": {"parts": ["csp", "waveform"]},
    "ssvep": {"frequencies": [10, 13]},
    "source_power": {"spacing": "ico3"},
    "source_amplitude": {"bands": {"mu": [8, 13]}, "regions": ["precentral"]},
    "ica_region": {"spacing": "ico3", "task": [0.3, 0.8]},
}
FEATURES = {name: {"type": name, **NEEDED.get(name, {})} for name in TYPES["feature"]} | {
    "aligned": {"type": "tangent_space", "align": "subject"},
    "ranked": {"type": "band_power", "rank": {"n_features": "auto", "max_features": 3}},
    "kernel": {"type": "band_power", "kernel": {"by": "band"}},
}
DECODERS = {
    name: {"type": name, **({"max_epochs": 2} if "max_epochs" in options_of(types_of("decoder")[name]) else {})}
    for name in TYPES["decoder"]
}


def feature_for(decoder):
    """The name of the simplest feature that this decoder can follow."""
    built = load_experiment({"features": FEATURES, "decoders": {decoder: DECODERS[decoder]}})
    return next(
        name for name in ("log_variance", *FEATURES) if not mismatch(built.features[name], built.decoders[decoder])
    )
