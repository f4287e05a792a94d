#include "fingerprint.h"

#include "base/bytes.h"

INLINE uint64_t mixed(uint64_t x)
{
    x *= 0x9E3779B97F4A7C15u;
    return x ^ x >> 32;
}

INLINE uint32_t word_at(const uint8_t *block, size_t index)
{
    uint32_t word;
    memcpy(&word, block + 4 * index, sizeof word);
    return is_little_endian() ? word : (uint32_t)load_le(block + 4 * index, 4);
}

static uint64_t sum_of_block(const uint32_t *keys, const uint8_t *block)
{
    uint64_t sum = 0;
    for (size_t first = 0, second = FINGERPRINT_PAIRS; first < FINGERPRINT_PAIRS; first++, second++)
        sum += (uint64_t)(word_at(block, first) + keys[first]) * (word_at(block, second) + keys[second]);
    return sum;
}

uint64_t splc_fingerprint_blocks(const struct fingerprint *hash, uint64_t state, const uint8_t *blocks, size_t count)
{
    for (; count; count--, blocks += FINGERPRINT_BLOCK)
        if (HAS_KERNELS(hash->path))
            state = mixed(state + KERNEL_FOR(hash->path, splc_fingerprint_sum)(hash->keys, blocks));
        else
            state = mixed(state + sum_of_block(hash->keys, blocks));
    return state;
}

void splc_fingerprint_start(struct fingerprint *hash, enum path path)
{
    hash->path = path;
    hash->state = hash->size = 0;
    for (uint64_t i = 0; i < 2 * FINGERPRINT_PAIRS; i++)
        hash->keys[i] = (uint32_t)mixed(mixed(i + 1));
}

void splc_fingerprint_add(struct fingerprint *hash, const uint8_t *data, size_t size)
{
    for (size_t taken; size; hash->size += taken, data += taken, size -= taken) {
        const size_t held = hash->size % FINGERPRINT_BLOCK;
        if (!held && size >= FINGERPRINT_BLOCK) {
            taken = size - size % FINGERPRINT_BLOCK;
            hash->state = splc_fingerprint_blocks(hash, hash->state, data, size / FINGERPRINT_BLOCK);
            continue;
        }
        memcpy(hash->block + held, data, taken = MIN(size, FINGERPRINT_BLOCK - held));
        if (held + taken == FINGERPRINT_BLOCK)
            hash->state = splc_fingerprint_blocks(hash, hash->state, hash->block, 1);
    }
}

void splc_fingerprint_finish(struct fingerprint *hash, uint8_t *digest)
{
    const size_t held = hash->size % FINGERPRINT_BLOCK;
    memset(hash->block + held, 0, FINGERPRINT_BLOCK - held);
    store_le64(digest, mixed(splc_fingerprint_blocks(hash, hash->state, hash->block, 1) + hash->size));
}
