"""Published analyses, a folder for each. A new study gets a folder here, and its name in `running.STUDIES`.

Every folder holds `analysis` (checks the input, does the work, and defines `STUDY`), `options` (the keys under
`study:`), `report` (finding, chapters and methods text) and `simulated_cohort`. Its other modules hold its measures.

A study may import any part of `experiments` but `cli` and other studies.
"""
