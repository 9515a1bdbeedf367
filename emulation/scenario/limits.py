"""The sizes past which mucc refuses at once, in place of failing late."""

MAX_UES = 120_000  # an address has 17 bits
MAX_QUOTA = 64
MAX_LINKS = 10_000_000  # ordered pairs of UEs in range of each other
MAX_MESSAGES = 20_000_000  # in one version of one run
MAX_SLOTS = 100_000
MAX_TRACE_ROWS = 4_000_000
MAX_FILE_BYTES = 256 * 2**20
MAX_NESTING = 32
#: Each frame of `wifi` costs time in proportion to the number of stations.
MAX_WIFI_UES = 10_000
