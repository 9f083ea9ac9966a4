"""What is done to the samples: filters, references, artefacts and rejection. Nothing here sees a label.

Imports `finding` and the loose modules of `data`.
"""
