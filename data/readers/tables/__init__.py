"""Text files: `text` unpacks and decodes them, `cells` and `fast` split them, and `signals`, `devices`, `events`,
`classes` and `sheets` read them. `blocks` and `beside` complete a table of signals.

Imports `arrays` for headers, `finding`, and the loose modules of `readers` and of `data`.
"""
