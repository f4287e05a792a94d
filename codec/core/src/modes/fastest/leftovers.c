/* What the integers on a grid leave of their floats, as plain bits, lowest first.
 *
 *     for each integer but 0:  the significant bits that it lacks
 *     for the others, in runs of one pattern:  zeros | 1 | as many low bits of the length | sign | 0, or 1 and the rest
 */
#include "floats.h"

#include "base/bytes.h"
#include "patterns.h"

enum { MAX_RUN_BITS = 20 };

INLINE uint64_t low_mask(int count)
{
    return ((uint64_t)1 << count) - 1;
}

/* How many of a sample's significant bits its integer lacks, if that is not 0. */
INLINE int missing_bits(struct grid grid, uint32_t integer)
{
    return MAX(grid.precision - 1 - top_bit(integer >> 31 ? 0 - integer : integer), 0);
}

struct bit_writer {
    uint8_t *next;
    uint64_t held;
    int count;
};

/* Up to 56 bits. */
INLINE void put_bits(struct bit_writer *writer, uint64_t bits, int count)
{
    writer->held |= (bits & low_mask(count)) << writer->count;
    writer->count += count;
    store_le64(writer->next, writer->held);
    writer->next += writer->count / 8;
    writer->held >>= writer->count & ~7;
    writer->count %= 8;
}

INLINE void put_run(struct bit_writer *writer, struct format f, size_t length, uint64_t pattern)
{
    const int top = top_bit(length);
    const bool is_zero = !(pattern & low_mask(f.bits - 1));
    put_bits(writer, (uint64_t)(2 * length + 1) << top, 2 * top + 1);
    put_bits(writer, (uint64_t)!is_zero << 1 | pattern >> (f.bits - 1), 2);
    if (!is_zero) {
        put_bits(writer, pattern, 31);
        put_bits(writer, pattern >> 31, f.bits - 32);
    }
}

uint8_t *splc_fastest_write_leftovers(const struct pcm *in, size_t channel, struct grid grid, const int32_t *integers,
                                      int shift, uint8_t *out, const uint8_t *end)
{
    const struct format f = format_of(in);
    const void *first = first_sample(in, channel);
    const size_t stride = in->channels, n = in->length;
    const int unused = f.fraction_bits + 1 - grid.precision;
    struct bit_writer writer = {out, 0, 0};
    for (size_t i = 0; grid.precision > 1 && i < n && writer.next <= end; i++)
        if (integers[i])
            put_bits(&writer, pattern_at(f, first, i * stride) >> unused,
                     missing_bits(grid, (uint32_t)integers[i] << shift));

    for (size_t i = 0; grid.precision && i < n && writer.next <= end;) {
        size_t run = 0;
        while (i < n && integers[i])
            i++;
        const uint64_t repeated = i < n ? pattern_at(f, first, i * stride) : 0;
        for (; i < n && (integers[i] || pattern_at(f, first, i * stride) == repeated); i++)
            run += !integers[i];
        if (run)
            put_run(&writer, f, run, repeated);
    }
    out = writer.next + (writer.count > 0);
    return out <= end ? out : NULL;
}

struct bit_reader {
    const uint8_t *bytes;
    size_t size;
    uint64_t position; /* in bits; past the end there are zeros */
};

/* Up to 56 bits. */
INLINE uint64_t get_bits(struct bit_reader *reader, int count)
{
    const size_t at = (size_t)MIN(reader->position / 8, reader->size), left = reader->size - at;
    const uint64_t word = LIKELY(left >= 8) ? load_le64(reader->bytes + at) : load_le(reader->bytes + at, (int)left);
    const uint64_t bits = word >> reader->position % 8 & low_mask(count);
    reader->position += (uint64_t)count;
    return bits;
}

/* The run's length, or 0 if it is invalid. */
INLINE size_t get_run(struct bit_reader *reader, struct format f, uint64_t *pattern)
{
    int top = 0;
    while (!get_bits(reader, 1))
        if (++top > MAX_RUN_BITS)
            return 0;
    const size_t length = (size_t)1 << top | (size_t)get_bits(reader, top);
    *pattern = get_bits(reader, 1) << (f.bits - 1);
    if (get_bits(reader, 1)) {
        *pattern |= get_bits(reader, 31);
        *pattern |= get_bits(reader, f.bits - 32) << 31;
    }
    return length;
}

const uint8_t *splc_fastest_read_leftovers(const uint8_t *in, const uint8_t *end, struct grid grid,
                                           const int32_t *integers, int shift, const struct pcm *out, size_t channel)
{
    const struct format f = format_of(out);
    void *first = first_sample(out, channel);
    const size_t stride = out->channels, n = out->length;
    const int unused = f.fraction_bits + 1 - grid.precision;
    struct bit_reader reader = {in, (size_t)(end - in), 0};
    for (size_t i = 0; grid.precision > 1 && i < n; i++) {
        const uint32_t integer = (uint32_t)integers[i] << shift;
        const uint64_t bits = integer ? get_bits(&reader, missing_bits(grid, integer)) : 0;
        set_pattern(f, first, i * stride, pattern_at(f, first, i * stride) | bits << unused);
    }

    size_t run = 0;
    uint64_t repeated = 0;
    for (size_t i = 0; grid.precision && i < n; i++)
        if (!((uint32_t)integers[i] << shift)) {
            if (!run && !(run = get_run(&reader, f, &repeated)))
                return NULL;
            set_pattern(f, first, i * stride, repeated);
            run--;
        }
    const uint64_t size = (reader.position + 7) / 8;
    return !run && size <= reader.size ? in + size : NULL;
}
