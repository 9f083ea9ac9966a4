"""Moved to `experiments.publishing`."""

from ..publishing import Publication, RunOptions, Workspace, open_workspace

__all__ = ["Publication", "RunOptions", "Workspace", "open_workspace"]
