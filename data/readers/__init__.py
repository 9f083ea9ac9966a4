"""From a file to one `common.CommonRecording`. A new file format gets a module here, and a row in `formats`.

A reader only reports what its file says. What holds for all formats is checked once, in `data.recording`.

Imports `finding` and the loose modules of `data`.
"""
