"""Measurements of calls, time and memory. docs/benchmarks.md has the method and the results."""
