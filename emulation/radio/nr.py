"""How many bits an NR transport block holds: TS 38.214 §5.1.3.2, §6.1.4.2 and §8.1.3.2."""

import math
from bisect import bisect_left

#: Table 5.1.3.1-1, by MCS: the code rate in 1024ths. QPSK ends at MCS 9, and 16QAM at 16.
_RATES = (
    120, 157, 193, 251, 308, 379, 449, 526, 602, 679, 340, 378, 434, 490, 553, 616, 658,
    438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948,
)  # fmt: skip
#: Table 5.1.3.2-1.
_SMALL_BITS = (
    *range(24, 192, 8), *range(192, 384, 16), *range(384, 576, 24), *range(576, 768, 32),
    768, 808, 848, 888, 928, 984, 1032, 1064, *range(1128, 1352, 32), *range(1352, 1929, 64),
    2024, 2088, 2152, 2216, 2280, *range(2408, 2857, 64), 2976, 3104, 3240, 3368, 3496, 3624,
    3752, 3824,
)  # fmt: skip
_CRC_BITS = 24
_FIRST_CONTROL_ELEMENTS = 240  # PSCCH: 10 resource blocks for 2 symbols
_SECOND_CONTROL_BITS = 35 + _CRC_BITS  # SCI format 2-A


def shared_bits(resource_blocks: int, mcs: int, symbols: int, dmrs: int) -> int:
    """PUSCH and PDSCH. `dmrs` counts the reference signal's elements in a resource block."""
    return _block_bits(min(156, 12 * symbols - dmrs) * resource_blocks, mcs)


def sidelink_bits(resource_blocks: int, mcs: int, symbols: int, dmrs: int, beta: float) -> int:
    """PSSCH, which makes room for both stages of control. `beta` is the second's rate offset."""
    second = math.ceil(_SECOND_CONTROL_BITS * beta / (2 * _RATES[mcs] / 1024))
    elements = (12 * symbols - dmrs) * resource_blocks
    return _block_bits(elements - _FIRST_CONTROL_ELEMENTS - second, mcs)


def _block_bits(elements: int, mcs: int) -> int:
    rate = _RATES[mcs] / 1024
    bits = elements * rate * (2 if mcs <= 9 else 4 if mcs <= 16 else 6)
    if bits <= _SMALL_BITS[-1]:
        step = 1 << max(3, int(math.log2(bits)) - 6)
        return _SMALL_BITS[bisect_left(_SMALL_BITS, bits // step * step)]
    step = 1 << int(math.log2(bits - _CRC_BITS)) - 5
    coded = max(3840, step * math.floor((bits - _CRC_BITS) / step + 0.5)) + _CRC_BITS
    code_blocks = math.ceil(coded / (3816 if rate <= 1 / 4 else 8424))
    if rate > 1 / 4 and coded - _CRC_BITS <= 8424:
        code_blocks = 1
    return 8 * code_blocks * math.ceil(coded / (8 * code_blocks)) - _CRC_BITS
