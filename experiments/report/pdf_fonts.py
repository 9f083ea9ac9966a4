"""Small copies of fonts, for PDF files.

Each PDF embeds the letters that it uses. Picking them out of a font of 6,000 glyphs takes longer than drawing the
figure, and picking them out of a few hundred does not.
"""

import atexit
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

_COMMON_LETTERS = {*map(chr, range(0x20, 0x100)), *"\nαβγδθμχ–−…→≤≥"}
_LAYOUT_TABLES = ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]


@cache
def _scratch_folder() -> Path:
    """Make a folder that is deleted when the process ends."""
    folder = TemporaryDirectory(prefix="neurofold-fonts-")
    atexit.register(folder.cleanup)
    return Path(folder.name)


@cache
def _family_of_small_copy(font_file: Path) -> str:
    """Copy a font's common letters, and tell Matplotlib of the copy. Returns the copy's family name."""
    from fontTools import subset
    from matplotlib import font_manager

    options = subset.Options(legacy_kern=True, glyph_names=True, notdef_outline=True, name_IDs=["*"])
    options.drop_tables += _LAYOUT_TABLES
    subsetter = subset.Subsetter(options)
    subsetter.populate(text="".join(_COMMON_LETTERS))
    copy = _scratch_folder() / font_file.name
    with subset.load_font(font_file, options) as font:
        subsetter.subset(font)
        font.save(copy)
    family = f"{font_file.stem} (common letters)"
    entry = font_manager.ttfFontProperty(font_manager.get_font(str(copy)))
    font_manager.fontManager.ttflist.append(replace(entry, name=family))
    return family


def use_small_fonts(figure: Any) -> None:
    """Set each text of a figure in the small copy of its font, if that holds all of its letters."""
    from matplotlib import font_manager, get_data_path
    from matplotlib.text import Text

    bundled_fonts = Path(get_data_path()).resolve()  # a user's own font is left as it is
    for text in figure.findobj(Text):
        properties = text.get_fontproperties().copy()  # findfont keeps them as the key of its cache
        font_file = Path(font_manager.findfont(properties))
        if set(text.get_text()) <= _COMMON_LETTERS and font_file.is_relative_to(bundled_fonts):
            text.set_fontfamily(_family_of_small_copy(font_file))
