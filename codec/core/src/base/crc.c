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
    for (int zeros = 0; zeros < (avx2 ? 1 : 8); zeros++)
        for (int value = 0; value < 256; value++) {
            const uint8_t byte = zeros ? 0 : (uint8_t)value;
            const uint32_t before = zeros ? tables->remainders[zeros - 1][value] : 0;
            tables->remainders[zeros][value] = ~splc_crc32_bitwise(~before, &byte, 1);
        }
}

static uint32_t divide_bytes(const struct crc *tables, uint32_t remainder, const uint8_t *data, size_t size)
{
    for (size_t i = 0; i < size; i++)
        remainder = remainder >> 8 ^ tables->remainders[0][(remainder ^ data[i]) & 0xFF];
    return remainder;
}

uint32_t splc_crc32(const struct crc *tables, uint32_t crc, const uint8_t *data, size_t size)
{
    uint32_t remainder = ~crc;
    size_t done = 0;
    if (SPLC_X86 && tables->avx2 && size >= FOLDED_LEAST) {
        uint8_t folded[FOLDED_BYTES];
        splc_fold_avx2(remainder, data, done = size - size % FOLDED_BYTES, folded);
        remainder = divide_bytes(tables, 0, folded, FOLDED_BYTES);
    }
    for (; !tables->avx2 && size - done >= 8; done += 8) {
        const uint64_t word = load_le64(data + done) ^ remainder;
        remainder = 0;
        for (int i = 0; i < 8; i++)
            remainder ^= tables->remainders[7 - i][word >> 8 * i & 0xFF];
    }
    return ~divide_bytes(tables, remainder, data + done, size - done);
}
