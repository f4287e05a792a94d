/* SHA-256, as FIPS 180-4 defines it. */
#ifndef SPLC_SHA256_H
#define SPLC_SHA256_H

#include "common.h"

enum { SHA256_BYTES = 32, SHA256_BLOCK = 64 };

struct sha256 {
    void (*compress)(uint32_t *words, const uint8_t *blocks, size_t count);
    uint32_t words[8];
    uint64_t size;
    uint8_t block[SHA256_BLOCK];
};

void splc_sha256_start(struct sha256 *hash, enum path path);
void splc_sha256_add(struct sha256 *hash, const uint8_t *data, size_t size);

/* After this, `hash` must be started again. */
void splc_sha256_finish(struct sha256 *hash, uint8_t *digest);

/* sha256_instructions.c: `compress` for a processor with CPU_SHA256. */
void splc_sha256_by_instructions(uint32_t *words, const uint8_t *blocks, size_t count);
extern const uint32_t splc_sha256_constants[64];

#endif
