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

/* ---- What the three kinds of `compress` share ---- */

/* sha256_instructions.c is for a processor with CPU_SHA256, and sha256_vector.c for any other that has vectors. */
void splc_sha256_by_instructions(uint32_t *words, const uint8_t *blocks, size_t count);
void splc_sha256_compress_vector(uint32_t *words, const uint8_t *blocks, size_t count);
extern const uint32_t splc_sha256_constants[64];

struct sha256_state {
    uint32_t a, b, c, d, e, f, g, h;
};

INLINE struct sha256_state sha256_state_of(const uint32_t *words)
{
    return (struct sha256_state){words[0], words[1], words[2], words[3], words[4], words[5], words[6], words[7]};
}

INLINE void add_sha256_state(uint32_t *words, struct sha256_state s)
{
    words[0] += s.a, words[1] += s.b, words[2] += s.c, words[3] += s.d;
    words[4] += s.e, words[5] += s.f, words[6] += s.g, words[7] += s.h;
}

INLINE uint32_t rotated(uint32_t x, int places)
{
    return x >> places | x << (32 - places);
}

/* Keeps a compiler from regrouping this sum with later ones, which would make each round wait longer for the last. */
INLINE uint32_t summed_first(uint32_t sum)
{
#if defined(__GNUC__) || defined(__clang__)
    __asm__("" : "+r"(sum));
#endif
    return sum;
}

/* `input` is the round's word of the message plus its constant. */
INLINE struct sha256_state sha256_round(struct sha256_state s, uint32_t input)
{
    const uint32_t choice = s.g ^ (s.e & (s.f ^ s.g)), majority = s.b ^ ((s.a ^ s.b) & (s.b ^ s.c));
    const uint32_t of_e = rotated(s.e, 6) ^ rotated(s.e, 11) ^ rotated(s.e, 25);
    const uint32_t of_a = rotated(s.a, 2) ^ rotated(s.a, 13) ^ rotated(s.a, 22);
    const uint32_t sum = summed_first(summed_first(s.h + input) + choice) + of_e;
    return (struct sha256_state){sum + summed_first(of_a + majority), s.a, s.b, s.c, s.d + sum, s.e, s.f, s.g};
}

#endif
