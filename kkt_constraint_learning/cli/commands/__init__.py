"""One module a command, named after it.

Each has a docstring (its help), `add_arguments(parser)` and `run(arguments) -> exit status`. All are imported to
build the help, so each imports the library inside `run`.
"""
