"""The command line: sweeps through Hydra, and the subcommands."""
