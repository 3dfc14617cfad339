"""What DelBugV refuses to read. Each limit is well above the largest published benchmark file."""

MIB = 2**20

NETWORK_BYTES = 2047 * MIB  # unpacked, with external data; protobuf cannot hold more
TEXT_BYTES = 512 * MIB  # a property or a witness, unpacked
NESTING = 100
COMPARISONS = 5_000_000
DISJUNCTS = 1_000_000
VARIABLES = 5_000_000
NUMBER_LENGTH = 1_000
