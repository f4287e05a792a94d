/* A fast 64-bit hash, by which a lossy stream identifies its source. docs/format.md defines it, and
 * _format/source_hash.py is the reference. */
#ifndef SPLC_FINGERPRINT_H
#define SPLC_FINGERPRINT_H

#include "base/common.h"

enum { FINGERPRINT_BYTES = 8, FINGERPRINT_BLOCK = 1024, FINGERPRINT_PAIRS = FINGERPRINT_BLOCK / 8 };

struct fingerprint {
    enum path path;
    uint64_t state, size;
    uint32_t keys[FINGERPRINT_BLOCK / 4];
    uint8_t block[FINGERPRINT_BLOCK];
};

void splc_fingerprint_start(struct fingerprint *hash, enum path path);
void splc_fingerprint_add(struct fingerprint *hash, const uint8_t *data, size_t size);

/* After this, `hash` must be started again. */
void splc_fingerprint_finish(struct fingerprint *hash, uint8_t *digest);

/* The state after so many whole blocks. Of `hash` it takes only the path and the keys. */
uint64_t splc_fingerprint_blocks(const struct fingerprint *hash, uint64_t state, const uint8_t *blocks, size_t count);

/* fingerprint_vector.c: the sum of the products of one block's pairs of words. */
DECLARE_KERNEL(uint64_t, splc_fingerprint_sum, (const uint32_t *keys, const uint8_t *block));

#endif
