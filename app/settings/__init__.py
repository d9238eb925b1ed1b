"""The settings of a job: one definition, read from flags, variables and a TOML file."""
