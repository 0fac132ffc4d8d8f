"""The command line: thin commands that import their work on use."""
