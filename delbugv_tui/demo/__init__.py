"""Examples that need no files and no verifier."""
