"""The command line. `main` imports nothing heavy, so that help and completion answer at once."""
