/* zlib's CRC-32. */
#ifndef SPLC_CRC_H
#define SPLC_CRC_H

#include "common.h"

#define CRC_RESIDUE 0x2144DF1Cu /* the CRC-32 of any bytes that end in their own CRC-32 */

/* What zlib's crc32(crc, data, size) gives. */
uint32_t splc_crc32(enum path path, uint32_t crc, const uint8_t *data, size_t size);

/* crc_instructions.c. With CPU_CLMUL: fold at least FOLDED_LEAST bytes, in sixteens, into sixteen that leave the same
 * remainder from 0. With CPU_CRC32: divide so many words of eight bytes. */
enum { FOLDED_BYTES = 16, FOLDED_LEAST = 64 };
void splc_crc_fold_x86(uint32_t remainder, const uint8_t *data, size_t size, uint8_t *folded);
uint32_t splc_crc_divide_arm(uint32_t remainder, const uint8_t *data, size_t words);

#endif
