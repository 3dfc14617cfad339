"""The programs that answer queries: the process runner, one file an adapter, and the built-in oracle."""
