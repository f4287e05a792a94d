/* zlib's CRC-32. Each function gives what its crc32(crc, data, size) does. */
#ifndef SPLC_CRC_H
#define SPLC_CRC_H

#include "common.h"

#define CRC_RESIDUE 0x2144DF1Cu /* the CRC-32 of any bytes that end in their own CRC-32 */

/* For a few bytes. */
uint32_t splc_crc32_bitwise(uint32_t crc, const uint8_t *data, size_t size);

/* For many. */
struct crc {
    bool avx2;                   /* Then only the first table is filled. */
    uint32_t remainders[8][256]; /* of a byte that has so many zero bytes after it */
};
void splc_crc_prepare(struct crc *tables, bool avx2);
uint32_t splc_crc32(const struct crc *tables, uint32_t crc, const uint8_t *data, size_t size);

/* crc_avx2.c: fold at least FOLDED_LEAST bytes, in sixteens, into sixteen that leave the same remainder from 0. */
enum { FOLDED_BYTES = 16, FOLDED_LEAST = 64 };
void splc_fold_avx2(uint32_t remainder, const uint8_t *data, size_t size, uint8_t *folded);

#endif
