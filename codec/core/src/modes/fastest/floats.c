/* Floats to integers on a grid, and back. Only normal numbers go into arithmetic, so it does not matter whether the
 * processor has been told to flush denormals. */
#include "floats.h"

#include "patterns.h"

enum { NARROW_BITS = 24, WIDE_BITS = 31 }; /* of the integers' magnitudes */

INLINE int32_t exponent_field(struct format f, uint64_t pattern)
{
    return (int32_t)((uint32_t)(pattern >> (f.bits - 32)) << 1 >> (f.fraction_bits + 33 - f.bits));
}

/* All ones for a normal number, and otherwise 0. The loops over samples use masks of 32 bits, which vectorise. */
INLINE uint32_t normal_mask(struct format f, uint64_t pattern)
{
    return 0 - (uint32_t)((uint32_t)exponent_field(f, pattern) - 1 < (uint32_t)(2 * f.bias));
}

INLINE double double_of(uint64_t pattern)
{
    double x;
    return memcpy(&x, &pattern, sizeof x), x;
}

INLINE double power_of_two(int exponent)
{
    return double_of((uint64_t)(exponent + BINARY64.bias) << BINARY64.fraction_bits);
}

/* The integer times `step`, rounded to the format. */
INLINE uint64_t pattern_on_grid(struct format f, int32_t integer, double step)
{
    const float narrow = f.bits == 32 ? (float)integer * (float)step : 0;
    const double wide = integer * step;
    return pattern_at(f, f.bits == 32 ? (const void *)&narrow : &wide, 0);
}

/* A normal number times `per_step`, cut off towards zero; 0 for any other. */
INLINE int32_t integer_on_grid(struct format f, uint64_t pattern, double per_step)
{
    const uint32_t mask = normal_mask(f, pattern), bits = (uint32_t)pattern & mask;
    float narrow;
    memcpy(&narrow, &bits, sizeof narrow);
    return f.bits == 32 ? (int32_t)(narrow * (float)per_step)
                        : (int32_t)(double_of(pattern & (uint64_t)(int64_t)(int32_t)mask) * per_step);
}

INLINE struct grid split(struct format f, const void *data, size_t stride, size_t n, int32_t *restrict integers)
{
    int32_t top = 0;
    uint32_t low = 0, high = 0;
    for (size_t i = 0; i < n; i++) {
        const uint64_t pattern = pattern_at(f, data, i * stride);
        const uint32_t mask = normal_mask(f, pattern);
        const int32_t field = exponent_field(f, pattern) & (int32_t)mask;
        top = MAX(top, field);
        low |= (uint32_t)pattern & mask;
        high |= (uint32_t)(pattern >> 32) & mask;
    }
    const uint64_t fractions = (uint64_t)1 << f.fraction_bits | (uint64_t)high << 32 | low;
    const int precision = f.fraction_bits + 1 - top_bit(fractions & (0 - fractions));
    /* Wide integers are for 32-bit audio. Otherwise their low bits would be zeros, or noise that no float predicts. */
    const int bits = precision > NARROW_BITS && precision <= WIDE_BITS ? WIDE_BITS : NARROW_BITS;
    const int exponent = MAX(top - f.bias + 1 - bits, 1 - f.bias);

    const double step = power_of_two(exponent), per_step = power_of_two(-exponent);
    uint32_t off_grid = 0, odd_zeros = 0;
    for (size_t i = 0; i < n; i++) {
        const uint64_t pattern = pattern_at(f, data, i * stride);
        const int32_t integer = integer_on_grid(f, pattern, per_step);
        const uint64_t change = pattern_on_grid(f, integer, step) ^ pattern;
        const uint32_t differs = (uint32_t)change | (uint32_t)(change >> 32);
        integers[i] = integer;
        off_grid |= differs & (0 - (uint32_t)(integer != 0));
        odd_zeros |= differs;
    }
    /* A precision of 1 leaves no bits over but for the samples whose integer is 0. */
    return (struct grid){exponent, off_grid ? precision : odd_zeros != 0};
}

struct grid splc_fastest_split_floats(const struct pcm *in, size_t channel, int32_t *integers)
{
    const void *first = first_sample(in, channel);
    if (in->type == SPLC_FLOAT32)
        return in->channels == 1 ? split(BINARY32, first, 1, in->length, integers)
                                 : split(BINARY32, first, in->channels, in->length, integers);
    return in->channels == 1 ? split(BINARY64, first, 1, in->length, integers)
                             : split(BINARY64, first, in->channels, in->length, integers);
}

INLINE void place(struct format f, const int32_t *restrict integers, int shift, double step, size_t stride, size_t n,
                  void *restrict data)
{
    for (size_t i = 0; i < n; i++)
        set_pattern(f, data, i * stride, pattern_on_grid(f, (int32_t)((uint32_t)integers[i] << shift), step));
}

bool splc_fastest_place_floats(const int32_t *integers, int shift, struct grid grid, const struct pcm *out,
                               size_t channel)
{
    const struct format f = format_of(out);
    if (grid.exponent < 1 - f.bias || grid.exponent > f.bias || grid.precision > f.fraction_bits + 1)
        return false;
    const double step = power_of_two(grid.exponent);
    if (f.bits == 64)
        place(BINARY64, integers, shift, step, out->channels, out->length, first_sample(out, channel));
    else
        place(BINARY32, integers, shift, step, out->channels, out->length, first_sample(out, channel));
    return true;
}
