/* zlib's CRC-32. Each function gives what its crc32(crc, data, size) does. */
#ifndef SPLC_CRC_H
#define SPLC_CRC_H

#include "common.h"

#define CRC_RESIDUE 0x2144DF1Cu /* the CRC-32 of any bytes that end in their own CRC-32 */

/* For a few bytes. */
uint32_t splc_crc32_bitwise(uint32_t crc, const uint8_t *data, size_t size);

/* For many. */
struct crc {
    bool avx2;
    uint32_t remainders[8][256]; /* of a byte that has so many zero bytes after it; not needed with AVX2 */
};
void splc_crc_prepare(struct crc *tables, bool avx2);
uint32_t splc_crc32(const struct crc *tables, uint32_t crc, const uint8_t *data, size_t size);

/* crc_avx2.c */
uint32_t splc_crc32_avx2(uint32_t crc, const uint8_t *data, size_t size);

#endif
