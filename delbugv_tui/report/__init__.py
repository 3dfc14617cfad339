"""report.md and reproduce.sh."""
