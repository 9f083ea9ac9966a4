"""Who is who in a folder. `parts` factors the paths, `evidence` weighs each field as the person, `templates` writes
the result as a template, and `guess` puts these together. `channels` takes out a part that names electrodes.

Imports `data`.
"""
