/* The range coder. Reference: _modes/predictive/range_reader.py.
 *
 *     range-coded bytes, highest bit first ->   zero padding   <- raw bits, lowest first
 *
 * The two ends may share a byte. The coder's interval is 2^24 to 2^32 wide, and gives out a byte
 * whenever it falls below that. Both sides count the same bits, so a reader knows when it has run
 * past the end.
 */
#ifndef SPLC_RANGE_H
#define SPLC_RANGE_H

#include "base/common.h"

enum {
    SHARE_BITS = 15,
    WHOLE = 1 << SHARE_BITS, /* the sum of a table's shares */
    READ_SLACK = 8,          /* zero bytes that a reader needs on each side of its data */
};

/* A copy of a writer is a checkpoint: carries wait in `digits` until the end, so that nothing
 * behind the write position ever changes. */
struct writer {
    uint16_t *digits;
    uint8_t *raw;
    uint64_t low, raw_word;
    uint32_t range;
    size_t digit_count, raw_bits;
};

struct reader {
    const uint8_t *data;
    size_t size, position, raw_bits;
    uint32_t range, code;
    uint32_t invalid; /* not 0 once the data has shown itself to be no writer's */
};

INLINE struct writer writer_start(uint16_t *digits, uint8_t *raw)
{
    return (struct writer){.digits = digits, .raw = raw, .range = UINT32_MAX};
}

INLINE struct reader reader_start(const uint8_t *data, size_t size)
{
    return (struct reader){data, size, .range = UINT32_MAX, .code = (uint32_t)(load_be64(data) >> 32)};
}

/* The bits so far, with the two at most that it takes to end within the interval. */
INLINE size_t bits_written(const struct writer *w)
{
    return 8 * w->digit_count + (size_t)(33 - top_bit(w->range)) + w->raw_bits;
}

INLINE bool read_is_valid(const struct reader *r)
{
    return !r->invalid && 8 * r->position + (size_t)(33 - top_bit(r->range)) + r->raw_bits <= 8 * r->size;
}

/* ---- Shares of the interval. `unit` is the interval over the sum of all shares. ---- */

INLINE void put_share(struct writer *w, uint32_t unit, uint32_t start, uint32_t share)
{
    const uint64_t low = w->low + (uint64_t)unit * start;
    const uint32_t range = unit * share;
    const int shift = (31 - top_bit(range)) & 24;
    w->digits[w->digit_count] = (uint16_t)(low >> 24);
    w->digits[w->digit_count + 1] = (uint8_t)(low >> 16);
    w->digit_count += (size_t)shift / 8;
    w->low = shift ? (uint32_t)(low << shift) : low;
    w->range = range << shift;
}

INLINE void take_share(struct reader *r, uint32_t unit, uint32_t start, uint32_t share)
{
    const uint32_t range = unit * share;
    const int shift = (31 - top_bit(range)) & 24;
    const uint64_t next = load_be64(r->data + MIN(r->position + 4, r->size)) >> 32;
    r->code = (uint32_t)(((uint64_t)(r->code - unit * start) << 32 | next) << shift >> 32);
    r->position += (size_t)shift / 8;
    r->range = range << shift;
}

/* ---- One of `count` equally likely values ---- */

INLINE void put_choice(struct writer *w, int value, int count)
{
    put_share(w, w->range / (uint32_t)count, (uint32_t)value, 1);
}

INLINE int get_choice(struct reader *r, int count)
{
    const uint32_t unit = r->range / (uint32_t)count, value = r->code / unit;
    r->invalid |= value >= (uint32_t)count;
    const uint32_t valid = MIN(value, (uint32_t)count - 1);
    take_share(r, unit, valid, 1);
    return (int)valid;
}

/* ---- A flag that is set `chance` times in 64 ---- */

INLINE void put_flag(struct writer *w, bool flag, int chance)
{
    put_share(w, w->range >> 6, flag ? 0 : (uint32_t)chance, (uint32_t)(flag ? chance : 64 - chance));
}

INLINE bool get_flag(struct reader *r, int chance)
{
    const uint32_t unit = r->range >> 6, value = r->code / unit;
    const bool flag = value < (uint32_t)chance;
    r->invalid |= value >> 6;
    take_share(r, unit, flag ? 0 : (uint32_t)chance, (uint32_t)(flag ? chance : 64 - chance));
    return flag;
}

/* ---- Up to 48 raw bits ---- */

INLINE void put_raw(struct writer *w, uint64_t value, int bits)
{
    const size_t held = w->raw_bits % 8;
    const uint64_t word = w->raw_word | (value & (((uint64_t)1 << bits) - 1)) << held;
    store_le64(w->raw + w->raw_bits / 8, word);
    w->raw_word = word >> ((held + (size_t)bits) & 56);
    w->raw_bits += (size_t)bits;
}

INLINE uint64_t get_raw(struct reader *r, int bits)
{
    const uint64_t word = load_be64(r->data + r->size - MIN(r->raw_bits / 8, r->size) - 8) >> r->raw_bits % 8;
    r->raw_bits += (size_t)bits;
    return word & (((uint64_t)1 << bits) - 1);
}

/* Lay the bits out in `size` bytes, which are zero and at least bits_written() bits. */
INLINE void writer_finish(const struct writer *w, uint8_t *out, size_t size)
{
    const int free_bits = top_bit(w->range) - 1; /* whatever follows there stays within the interval */
    const uint64_t end = (w->low + ((uint64_t)1 << free_bits) - 1) >> free_bits << free_bits;
    if (free_bits < 24)
        out[w->digit_count + 1] = (uint8_t)(end >> 16);
    uint64_t sum = end >> 24;
    out[w->digit_count] = (uint8_t)sum;
    for (size_t i = w->digit_count; i-- > 0;) {
        sum = (sum >> 8) + w->digits[i];
        out[i] = (uint8_t)sum;
    }
    for (size_t i = 0; i < w->raw_bits / 8; i++)
        out[size - 1 - i] |= w->raw[i];
    if (w->raw_bits % 8)
        out[size - 1 - w->raw_bits / 8] |= (uint8_t)w->raw_word;
}

#endif
