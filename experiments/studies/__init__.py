"""Published analyses, a folder for each. A new study gets a folder here, and its name in `running.STUDIES`.

A study may import any part of `experiments` but `cli` and other studies.
"""
