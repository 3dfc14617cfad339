"""The engine: what counts as the bug, the order of candidates, the calls, the session and its log."""
