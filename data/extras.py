"""How to install what an optional part needs."""

_PACKAGES = {"torch": "torch", "dask": '"dask[distributed]"', "moabb": "moabb", "nwb": "pynwb"}


def install_command(extra: str) -> str:
    """Names the packages themselves, which works however neurofold was installed."""
    return f"pip install {_PACKAGES[extra]}"
