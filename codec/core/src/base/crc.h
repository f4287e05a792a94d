#ifndef SPLC_CRC_H
#define SPLC_CRC_H

#include "common.h"

/* The same as zlib's crc32(crc, data, size). */
uint32_t crc32_avx2(uint32_t crc, const uint8_t *data, size_t size);

#endif
