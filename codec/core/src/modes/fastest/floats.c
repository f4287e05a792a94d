/* Samples are moved as bit patterns, and arithmetic only ever meets or makes normal numbers. So NaNs keep their
 * payloads, and it does not matter whether the processor has been told to flush denormals. */
#include "floats.h"

#include "base/bytes.h"

enum { NARROW_BITS = 24, WIDE_BITS = 31 }; /* of the integers' magnitudes */
enum { MAX_RUN_BITS = 20 };

/* IEEE 754. Functions that take it are INLINE, and are compiled once for each. */
struct format {
    int bits, fraction_bits, bias;
};
#define SINGLE ((struct format){32, 23, 127})
#define DOUBLE ((struct format){64, 52, 1023})

INLINE struct format format_of(const struct pcm *pcm)
{
    return pcm->type == SPLC_FLOAT32 ? SINGLE : DOUBLE;
}

INLINE uint64_t low_mask(int count)
{
    return ((uint64_t)1 << count) - 1;
}

INLINE uint64_t pattern_at(struct format f, const void *data, size_t i)
{
    uint32_t narrow;
    uint64_t wide;
    if (f.bits == 32)
        return memcpy(&narrow, (const uint32_t *)data + i, sizeof narrow), narrow;
    return memcpy(&wide, (const uint64_t *)data + i, sizeof wide), wide;
}

INLINE void set_pattern(struct format f, void *data, size_t i, uint64_t pattern)
{
    const uint32_t narrow = (uint32_t)pattern;
    if (f.bits == 32)
        memcpy((uint32_t *)data + i, &narrow, sizeof narrow);
    else
        memcpy((uint64_t *)data + i, &pattern, sizeof pattern);
}

/* The exponent's field, or 0 for all that is not a normal number. */
INLINE int32_t normal_field(struct format f, uint64_t pattern)
{
    const int32_t all_ones = 2 * f.bias + 1, field = (int32_t)(pattern >> f.fraction_bits) & all_ones;
    return field == all_ones ? 0 : field;
}

INLINE double double_of(uint64_t pattern)
{
    double x;
    return memcpy(&x, &pattern, sizeof x), x;
}

INLINE double power_of_two(int exponent)
{
    return double_of((uint64_t)(exponent + DOUBLE.bias) << DOUBLE.fraction_bits);
}

/* The integer times `step`, rounded to the format. */
INLINE uint64_t pattern_on_grid(struct format f, int32_t integer, double step)
{
    const float narrow = f.bits == 32 ? (float)integer * (float)step : 0;
    const double wide = integer * step;
    return pattern_at(f, f.bits == 32 ? (const void *)&narrow : &wide, 0);
}

/* A pattern times `per_step`, cut off towards zero. */
INLINE int32_t integer_on_grid(struct format f, uint64_t pattern, double per_step)
{
    const uint32_t bits = (uint32_t)pattern;
    float narrow;
    memcpy(&narrow, &bits, sizeof narrow);
    return f.bits == 32 ? (int32_t)(narrow * (float)per_step) : (int32_t)(double_of(pattern) * per_step);
}

INLINE struct grid split(struct format f, const void *data, size_t stride, size_t n, int32_t *restrict integers)
{
    int32_t top = 0;
    uint64_t fractions = (uint64_t)1 << f.fraction_bits;
    for (size_t i = 0; i < n; i++) {
        const uint64_t pattern = pattern_at(f, data, i * stride);
        top = MAX(top, normal_field(f, pattern));
        fractions |= normal_field(f, pattern) ? pattern : 0;
    }
    const int precision = f.fraction_bits + 1 - top_bit(fractions & (0 - fractions));
    /* Wide integers are for 32-bit audio. Otherwise their low bits would be zeros, or noise that no float predicts. */
    const int bits = precision > NARROW_BITS && precision <= WIDE_BITS ? WIDE_BITS : NARROW_BITS;
    const int exponent = MAX(top - f.bias + 1 - bits, 1 - f.bias);

    const double step = power_of_two(exponent), per_step = power_of_two(-exponent);
    uint32_t off_grid = 0, odd_zeros = 0;
    for (size_t i = 0; i < n; i++) {
        const uint64_t pattern = pattern_at(f, data, i * stride);
        const int32_t integer = integer_on_grid(f, normal_field(f, pattern) ? pattern : 0, per_step);
        const uint32_t differs = pattern_on_grid(f, integer, step) != pattern;
        integers[i] = integer;
        off_grid |= integer ? differs : 0;
        odd_zeros |= differs;
    }
    /* A precision of 1 leaves no bits over but for the samples whose integer is 0. */
    return (struct grid){exponent, off_grid ? precision : (int)odd_zeros};
}

struct grid splc_fastest_split_floats(const struct pcm *in, size_t channel, int32_t *integers)
{
    const void *first = (const char *)in->data + channel * size_of(in->type);
    if (in->type == SPLC_FLOAT32)
        return in->channels == 1 ? split(SINGLE, first, 1, in->length, integers)
                                 : split(SINGLE, first, in->channels, in->length, integers);
    return split(DOUBLE, first, in->channels, in->length, integers);
}

/* How many of a sample's significant bits its integer lacks, if that is not 0. */
INLINE int missing_bits(struct grid grid, uint32_t integer)
{
    return MAX(grid.precision - 1 - top_bit(integer >> 31 ? 0 - integer : integer), 0);
}

/* ---- Leftovers: plain bits, lowest first ---- */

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

static void put_run(struct bit_writer *writer, struct format f, size_t length, uint64_t pattern)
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
    struct bit_writer writer = {out, 0, 0};
    for (size_t i = 0; grid.precision > 1 && i < in->length && writer.next <= end; i++)
        if (integers[i])
            put_bits(&writer,
                     pattern_at(f, in->data, i * in->channels + channel) >> (f.fraction_bits + 1 - grid.precision),
                     missing_bits(grid, (uint32_t)integers[i] << shift));

    size_t run = 0;
    uint64_t repeated = 0;
    for (size_t i = 0; grid.precision && i < in->length && writer.next <= end; i++)
        if (!integers[i]) {
            const uint64_t pattern = pattern_at(f, in->data, i * in->channels + channel);
            if (run && pattern != repeated)
                put_run(&writer, f, run, repeated), run = 0;
            repeated = pattern;
            run++;
        }
    if (run && writer.next <= end)
        put_run(&writer, f, run, repeated);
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
static size_t get_run(struct bit_reader *reader, struct format f, uint64_t *pattern)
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

INLINE void place(struct format f, const int32_t *restrict integers, int shift, double step, size_t stride, size_t n,
                  void *restrict data)
{
    for (size_t i = 0; i < n; i++)
        set_pattern(f, data, i * stride, pattern_on_grid(f, (int32_t)((uint32_t)integers[i] << shift), step));
}

const uint8_t *splc_fastest_join_floats(const uint8_t *in, const uint8_t *end, struct grid grid,
                                        const int32_t *integers, int shift, const struct pcm *out, size_t channel)
{
    const struct format f = format_of(out);
    if (grid.exponent < 1 - f.bias || grid.exponent > f.bias || grid.precision > f.fraction_bits + 1)
        return NULL;
    void *first = (char *)out->data + channel * size_of(out->type);
    const size_t stride = out->channels, n = out->length;
    if (f.bits == 64)
        place(DOUBLE, integers, shift, power_of_two(grid.exponent), stride, n, first);
    else if (stride == 1)
        place(SINGLE, integers, shift, power_of_two(grid.exponent), 1, n, first);
    else
        place(SINGLE, integers, shift, power_of_two(grid.exponent), stride, n, first);

    struct bit_reader reader = {in, (size_t)(end - in), 0};
    for (size_t i = 0; grid.precision > 1 && i < n; i++)
        if ((uint32_t)integers[i] << shift) {
            const uint64_t bits = get_bits(&reader, missing_bits(grid, (uint32_t)integers[i] << shift));
            set_pattern(f, first, i * stride,
                        pattern_at(f, first, i * stride) | bits << (f.fraction_bits + 1 - grid.precision));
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
