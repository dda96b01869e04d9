"""One module for each subcommand of `ftl`."""
