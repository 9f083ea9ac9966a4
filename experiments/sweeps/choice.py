"""What a search chose, in words."""

from typing import Any

from .proposals import Space


def _setting_text(name: str, value: Any) -> str:
    if isinstance(value, float):
        value = f"{value:.3g}"
    return f"`{name}: {value}`"


def choice_sentence(space: Space, winners: list[dict[str, Any]]) -> str:
    """The last of ``winners`` is that of the search on everyone, and the others are those of the outer folds."""
    *outer, chosen = winners
    title = chosen["pipeline"]
    sentence = f"On everyone, the search chose {title}"
    if settings := [_setting_text(name, value) for name, value in chosen.items() if name != "pipeline"]:
        sentence += f" with {', '.join(settings)}"
    if len(space.pairs) > 1:
        n_agreeing = sum(winner["pipeline"] == title for winner in outer)
        sentence += f"; {n_agreeing} of the {len(outer)} nested searches chose that pipeline too"
    return f"{sentence}."
