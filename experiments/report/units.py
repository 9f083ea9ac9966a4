"""The units in which a reader knows each kind of channel."""

from ...data.signals import Signals

Unit = tuple[str, float]  # its name, and the factor to it from volts or tesla
MEG_UNITS: dict[str, Unit] = {"mag": ("fT", 1e15), "grad": ("fT/cm", 1e13)}
MICROVOLTS: Unit = ("µV", 1e6)


def unit_of(channel: str, empty_signals: Signals) -> Unit:
    layout = empty_signals.layout
    kind = layout.ch_types[layout.ch_names.index(channel)]
    if kind in MEG_UNITS:
        return MEG_UNITS[kind]
    if empty_signals.laplacian:
        return ("mV/m²", 1e3)
    return MICROVOLTS
