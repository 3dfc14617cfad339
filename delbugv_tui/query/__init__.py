"""Networks, properties and queries: immutable values, with no I/O."""
