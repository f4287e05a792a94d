#include "sha256.h"

#include <string.h>

/* The first 32 bits after the point of the cube roots of the first 64 primes. */
const uint32_t splc_sha256_constants[64] = {
    0x428A2F98, 0x71374491, 0xB5C0FBCF, 0xE9B5DBA5, 0x3956C25B, 0x59F111F1, 0x923F82A4, 0xAB1C5ED5,
    0xD807AA98, 0x12835B01, 0x243185BE, 0x550C7DC3, 0x72BE5D74, 0x80DEB1FE, 0x9BDC06A7, 0xC19BF174,
    0xE49B69C1, 0xEFBE4786, 0x0FC19DC6, 0x240CA1CC, 0x2DE92C6F, 0x4A7484AA, 0x5CB0A9DC, 0x76F988DA,
    0x983E5152, 0xA831C66D, 0xB00327C8, 0xBF597FC7, 0xC6E00BF3, 0xD5A79147, 0x06CA6351, 0x14292967,
    0x27B70A85, 0x2E1B2138, 0x4D2C6DFC, 0x53380D13, 0x650A7354, 0x766A0ABB, 0x81C2C92E, 0x92722C85,
    0xA2BFE8A1, 0xA81A664B, 0xC24B8B70, 0xC76C51A3, 0xD192E819, 0xD6990624, 0xF40E3585, 0x106AA070,
    0x19A4C116, 0x1E376C08, 0x2748774C, 0x34B0BCB5, 0x391C0CB3, 0x4ED8AA4A, 0x5B9CCA4F, 0x682E6FF3,
    0x748F82EE, 0x78A5636F, 0x84C87814, 0x8CC70208, 0x90BEFFFA, 0xA4506CEB, 0xBEF9A3F7, 0xC67178F2,
};

static void compress_block(uint32_t *words, const uint8_t *block)
{
    uint32_t w[64];
    for (int t = 0; t < 16; t += 2) {
        const uint64_t two = load_be64(block + 4 * t);
        w[t] = (uint32_t)(two >> 32), w[t + 1] = (uint32_t)two;
    }
    for (int t = 16; t < 64; t++)
        w[t] = w[t - 16] + (rotated(w[t - 15], 7) ^ rotated(w[t - 15], 18) ^ w[t - 15] >> 3) + w[t - 7] +
               (rotated(w[t - 2], 17) ^ rotated(w[t - 2], 19) ^ w[t - 2] >> 10);
    struct sha256_state state = sha256_state_of(words);
    for (int t = 0; t < 64; t++)
        state = sha256_round(state, w[t] + splc_sha256_constants[t]);
    add_sha256_state(words, state);
}

static void compress(uint32_t *words, const uint8_t *blocks, size_t count)
{
    for (size_t i = 0; i < count; i++)
        compress_block(words, blocks + i * SHA256_BLOCK);
}

void splc_sha256_start(struct sha256 *hash, enum path path)
{
    /* Likewise of the square roots of the first 8. */
    *hash = (struct sha256){
        compress, {0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A, 0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19}};
#if SPLC_VECTORS
    if (path != PLAIN_PATH)
        hash->compress = splc_sha256_compress_vector;
#endif
#if SPLC_X86 || SPLC_NEON
    if (path != PLAIN_PATH && splc_cpu_has(CPU_SHA256))
        hash->compress = splc_sha256_by_instructions;
#endif
    (void)path;
}

void splc_sha256_add(struct sha256 *hash, const uint8_t *data, size_t size)
{
    for (size_t taken; size; hash->size += taken, data += taken, size -= taken) {
        const size_t held = hash->size % SHA256_BLOCK;
        if (!held && size >= SHA256_BLOCK) {
            taken = size - size % SHA256_BLOCK;
            hash->compress(hash->words, data, size / SHA256_BLOCK);
            continue;
        }
        memcpy(hash->block + held, data, taken = MIN(size, SHA256_BLOCK - held));
        if (held + taken == SHA256_BLOCK)
            hash->compress(hash->words, hash->block, 1);
    }
}

void splc_sha256_finish(struct sha256 *hash, uint8_t *digest)
{
    uint8_t ending[SHA256_BLOCK + 8] = {0x80};
    const size_t padding = SHA256_BLOCK - (hash->size + 8) % SHA256_BLOCK;
    for (size_t i = 0; i < 8; i++)
        ending[padding + i] = (uint8_t)(8 * hash->size >> (56 - 8 * i));
    splc_sha256_add(hash, ending, padding + 8);
    for (int i = 0; i < SHA256_BYTES; i++)
        digest[i] = (uint8_t)(hash->words[i / 4] >> (24 - 8 * (i % 4)));
}
