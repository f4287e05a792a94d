#include "crc.h"

#define POLYNOMIAL 0xEDB88320u /* lowest power in the highest bit */

uint32_t splc_crc32_bitwise(uint32_t crc, const uint8_t *data, size_t size)
{
    uint32_t remainder = ~crc;
    for (size_t i = 0; i < size; i++) {
        remainder ^= data[i];
        for (int bit = 0; bit < 8; bit++)
            remainder = remainder >> 1 ^ (POLYNOMIAL & (0u - (remainder & 1)));
    }
    return ~remainder;
}

void splc_crc_prepare(struct crc *tables, bool avx2)
{
    tables->avx2 = avx2;
    for (int zeros = 0; !avx2 && zeros < 8; zeros++)
        for (int value = 0; value < 256; value++) {
            const uint8_t byte = zeros ? 0 : (uint8_t)value;
            const uint32_t before = zeros ? tables->remainders[zeros - 1][value] : 0;
            tables->remainders[zeros][value] = ~splc_crc32_bitwise(~before, &byte, 1);
        }
}

uint32_t splc_crc32(const struct crc *tables, uint32_t crc, const uint8_t *data, size_t size)
{
    if (tables->avx2)
        return splc_crc32_avx2(crc, data, size);
    uint32_t remainder = ~crc;
    for (; size >= 8; data += 8, size -= 8) {
        const uint64_t word = load_le64(data) ^ remainder;
        remainder = 0;
        for (int i = 0; i < 8; i++)
            remainder ^= tables->remainders[7 - i][word >> 8 * i & 0xFF];
    }
    return splc_crc32_bitwise(~remainder, data, size);
}
