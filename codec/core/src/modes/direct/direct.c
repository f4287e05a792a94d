#include "direct.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct direct *splc_direct_allocate(size_t frame_length)
{
    const size_t room = (frame_length + 63) / 32 * 32;
    struct direct *d = calloc(1, sizeof *d + (room + 8) * (sizeof(float) + sizeof(uint16_t) + 2));
    if (!d)
        return NULL;
    d->frame_length = frame_length;
    d->row.x = aligned(d + 1);
    d->row.indices = (uint16_t *)(d->row.x + room);
    d->row.packed = (uint8_t *)(d->row.indices + room);
    return d;
}

/* ---- The gain ---- */

/* A positive double's bits count its octaves, to within a tenth of one. This gives 256ths. */
INLINE int64_t octaves_of(double x)
{
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (bits & INT64_MAX) >> 44;
}

/* The number of bounds up to `power`. They lie 2.5 to an octave, so a guess is at most one short. */
INLINE int code_of_power(const struct direct *d, double power)
{
    const int64_t guess = (5 * (octaves_of(power) - octaves_of(d->gain_bounds[0])) + 256) / 512;
    const int code = (int)CLAMP(guess, 0, GAIN_CODES - 2);
    return code + (d->gain_bounds[code] <= power);
}

/* A sum in floats settles nearly every frame. Only near a bound does the rounding matter. */
INLINE int rms_code(const struct direct *d, const float *x, size_t n)
{
    const double doubt = (double)(n / 16 + 24) * FLT_EPSILON, power = dot_floats(x, x, n) * (1 / (double)n);
    const int code = code_of_power(d, power * (1 + doubt));
    if (!code || d->gain_bounds[code - 1] <= power * (1 - doubt))
        return code;
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += (double)x[i] * x[i];
    return code_of_power(d, sum / (double)n);
}

/* ---- The compandor ---- */

/* The cell of a normalised magnitude in its segment. The top one is the overload level. */
INLINE int cell_of(const struct direct *d, float magnitude, int s)
{
    const float compressed = (magnitude - d->knots[s]) * d->slopes[s] + d->cells_below[s];
    return (int)MIN(compressed, (float)((1 << (d->bits - 1)) - 1));
}

INLINE void quantize(const struct direct *d, const float *x, size_t n, int code, uint16_t *indices, enum path path)
{
    const float inverse_gain = 1.0f / d->gains[code];
    if (HAS_KERNELS(path) && d->segments <= KERNEL_SEGMENTS) {
        KERNEL_FOR(path, splc_direct_quantize)(d, x, n, inverse_gain, indices);
        return;
    }
    const int half = 1 << (d->bits - 1);
    int first_step = 1;
    while (2 * first_step < d->segments)
        first_step *= 2;
    for (size_t i = 0; i < n; i++) {
        const float magnitude = fabsf(x[i]) * inverse_gain;
        int s = 0;
        for (int step = first_step; step; step /= 2)
            s += step * (d->knots[s + step] <= magnitude);
        indices[i] = (uint16_t)(half + (cell_of(d, magnitude, s) ^ -(x[i] < 0))); /* ~cell is -1 - cell */
    }
}

INLINE int best_code(const struct direct *d, const struct row *row, size_t n, int around)
{
    int best = around;
    double least = INFINITY;
    for (int code = MAX(around - d->search_codes, 1); code <= MIN(around + d->search_codes, GAIN_CODES - 1); code++) {
        quantize(d, row->x, n, code, row->indices, d->path);
        double error = 0;
        for (size_t i = 0; i < n; i++) {
            const float difference = row->x[i] - d->levels[row->indices[i]] * d->gains[code];
            error += (double)difference * difference;
        }
        if (error < least)
            least = error, best = code;
    }
    return best;
}

/* ---- Indices as bits ---- */

/* `indices` is followed by zeros up to a multiple of eight. */
INLINE void pack(const uint16_t *indices, size_t n, int bits, uint8_t *packed, enum path path)
{
    if (HAS_KERNELS(path) && bits <= KERNEL_BITS) {
        KERNEL_FOR(path, splc_direct_pack)(indices, n, bits, packed);
        return;
    }
    uint64_t word = 0;
    int held = 0;
    for (size_t i = 0; i < n; i += 4) {
        for (int j = 0; j < 4; j++)
            word |= (uint64_t)indices[i + j] << (held + j * bits);
        held += 4 * bits;
        store_le64(packed, word);
        packed += held / 8;
        word >>= held / 8 * 8;
        held %= 8;
    }
}

/* Eight indices fill `bits` bytes. Up to 8 bits they lie in one word; above, in two. */
INLINE void unpack_levels(const float *restrict levels, const uint8_t *restrict packed, size_t n, int bits,
                          float *restrict x)
{
    const uint64_t mask = ((uint64_t)1 << bits) - 1;
    for (size_t i = 0; i < n; i += 8, packed += bits) {
        const uint64_t low = load_le64(packed);
        const uint64_t high = bits <= 8 ? low >> 4 * bits : load_le64(packed + bits / 2) >> bits % 2 * 4;
        for (int j = 0; j < 4; j++) {
            x[i + j] = levels[low >> j * bits & mask];
            x[i + j + 4] = levels[high >> j * bits & mask];
        }
    }
}

/* ---- Mono 16-bit samples, by tables ---- */

enum { SHORT_ONE = 1 << 15, SHORT_SLACK = 128 }; /* With so many samples to go, an overrun stays inside both buffers. */

INLINE bool takes_tables(const struct direct *d, const struct pcm *pcm)
{
    return d->bits <= SHORT_BITS && pcm->type == SPLC_INT16 && d->channels == 1;
}

static int cell_of_short(const struct direct *d, int code, int magnitude)
{
    const float x = (float)magnitude / SHORT_ONE;
    uint16_t index;
    quantize(d, &x, 1, code, &index, PLAIN_PATH);
    return index - (1 << (d->bits - 1));
}

/* From a close guess to the last magnitude that the quantiser itself puts below this cell. */
static int last_below(const struct direct *d, int code, int cell, int guess)
{
    while (cell_of_short(d, code, guess) >= cell)
        guess--;
    while (guess < INT16_MAX && cell_of_short(d, code, guess + 1) < cell)
        guess++;
    return guess;
}

static enum table_state make_edges(const struct direct *d, int code, struct short_table *edges)
{
    const int half = 1 << (d->bits - 1);
    /* Nearly every guess is right, which one pass over the magnitudes on both its sides shows. */
    float sides[2 * SHORT_CELLS] = {0};
    uint16_t indices[2 * SHORT_CELLS];
    int guesses[SHORT_CELLS];
    for (int cell = 1, s = 0; cell < half; cell++) {
        s += s + 1 < d->segments && d->cells_below[s + 1] <= (float)cell;
        const double edge = d->knots[s] + ((double)cell - d->cells_below[s]) / d->slopes[s];
        guesses[cell] = (int)MIN(edge * d->gains[code] * SHORT_ONE, INT16_MAX);
        sides[2 * cell] = (float)guesses[cell] / SHORT_ONE;
        sides[2 * cell + 1] = (float)(guesses[cell] + 1) / SHORT_ONE;
    }
    quantize(d, sides, 2 * SHORT_CELLS, code, indices, d->path);
    for (int cell = 1; cell < SHORT_CELLS; cell++) {
        int below = cell < half ? guesses[cell] : INT16_MAX;
        if (cell < half && (indices[2 * cell] >= half + cell || indices[2 * cell + 1] < half + cell))
            below = last_below(d, code, cell, below);
        const int node = (SHORT_CELLS + cell) >> (top_bit((uint64_t)(cell & -cell)) + 1);
        edges->low[node] = (uint8_t)(below ^ 0x80);
        edges->high[node] = (uint8_t)(below >> 8);
    }
    /* The tables take -32768 for -32767. */
    return cell_of_short(d, code, SHORT_ONE) == cell_of_short(d, code, INT16_MAX) ? MADE : UNUSABLE;
}

/* The gain code of the frame at `start`, or -1 if that is no frame for the tables. */
INLINE int code_of_shorts(const struct direct *d, const struct pcm *in, size_t start)
{
    const size_t n = d->frame_length;
    if (!HAS_KERNELS(d->path) || !takes_tables(d, in) || d->search_codes || start + n + SHORT_SLACK > in->length)
        return -1;
    const uint64_t energy = KERNEL_FOR(d->path, splc_direct_energy)((const int16_t *)in->data + start, n);
    return code_of_power(d, (double)energy / SHORT_ONE / SHORT_ONE / (double)n);
}

/* False if the frame is left to the general loop. */
INLINE bool encode_shorts(struct direct *d, const int16_t *samples, size_t n, int code, uint8_t *payload)
{
    if (code && d->table_states[code] == NOT_MADE)
        d->table_states[code] = (uint8_t)make_edges(d, code, &d->tables[code]);
    if (d->table_states[code] != MADE)
        return false;
    payload[0] = (uint8_t)code;
    KERNEL_FOR(d->path, splc_direct_encode_shorts)(&d->tables[code], samples, n, d->bits, payload + 1);
    const size_t bits = n * (size_t)d->bits;
    if (bits % 8)
        payload[1 + bits / 8] &= (uint8_t)((1 << bits % 8) - 1);
    return true;
}

static void make_levels(struct direct *d, int code)
{
    const int half = 1 << (d->bits - 1);
    uint16_t levels[SHORT_CELLS] = {0};
    for (int cell = 0; cell < half; cell++) {
        const float level = d->levels[half + cell] * d->gains[code] * SHORT_ONE;
        levels[cell] = (uint16_t) - (int)nearest_float(MIN(level, SHORT_ONE));
        const int stored = levels[cell] ^ (cell < 16 ? 0 : levels[cell - 16]);
        d->tables[code].low[cell] = (uint8_t)stored;
        d->tables[code].high[cell] = (uint8_t)(stored >> 8);
    }
    for (int j = 0; j < 8; j++) {
        d->unpacking.places[2 * j] = (uint8_t)(j * d->bits / 8);
        d->unpacking.places[2 * j + 1] = (uint8_t)(j * d->bits / 8 + 1);
        d->unpacking.lifts[j] = (uint16_t)(1 << (16 - d->bits - j * d->bits % 8));
    }
    d->table_states[code] = MADE;
}

/* ---- Frames ---- */

ALSO_FOR_AVX2(d->path, , splc_direct_encode,
              (struct direct * d, const struct pcm *in, size_t real_length, uint8_t *payload),
              (d, in, real_length, payload))
{
    const struct row *row = &d->row;
    int next_code = code_of_shorts(d, in, 0); /* It is found a frame early, so that no frame waits for its own. */
    for (size_t start = 0; start < in->length; start += d->frame_length) {
        const size_t n = MIN(d->frame_length, in->length - start), size = packed_bytes(d->bits, n);
        const size_t real = MIN(n, real_length - start);
        const int short_code = next_code;
        next_code = code_of_shorts(d, in, start + n);
        for (size_t channel = 0; channel < d->channels; channel++, payload += 1 + size) {
            if (HAS_KERNELS(d->path) && short_code >= 0 &&
                encode_shorts(d, (const int16_t *)in->data + start, n, short_code, payload))
                continue;
            pcm_load_floats(in, start, channel, n, row->x);
            int code = rms_code(d, row->x, real);
            if (!code)
                memset(row->x, 0, n * sizeof(float));
            else if (d->search_codes)
                code = best_code(d, row, real, code);
            quantize(d, row->x, n, MAX(code, 1), row->indices, d->path);
            memset(row->indices + n, 0, 8 * sizeof(uint16_t));
            /* Packing overruns a little. With 64 samples to go, that stays inside the payload. */
            const bool in_place = in->length - start - n >= 64;
            pack(row->indices, n, d->bits, in_place ? payload + 1 : row->packed, d->path);
            payload[0] = (uint8_t)code;
            if (!in_place)
                memcpy(payload + 1, row->packed, size);
        }
    }
}

ALSO_FOR_AVX2(d->path, , splc_direct_decode, (struct direct * d, const uint8_t *payload, const struct pcm *out),
              (d, payload, out))
{
    const struct row *row = &d->row;
    for (size_t start = 0; start < out->length; start += d->frame_length) {
        const size_t n = MIN(d->frame_length, out->length - start), size = packed_bytes(d->bits, n);
        for (size_t channel = 0; channel < d->channels; channel++, payload += 1 + size) {
            const float gain = d->gains[payload[0]];
            if (HAS_KERNELS(d->path) && takes_tables(d, out) && d->integer_bits == 16 &&
                out->length - start - n >= SHORT_SLACK) {
                if (d->table_states[payload[0]] == NOT_MADE)
                    make_levels(d, payload[0]);
                KERNEL_FOR(d->path, splc_direct_decode_shorts)
                (&d->tables[payload[0]], &d->unpacking, payload + 1, n, d->bits, (int16_t *)out->data + start);
                continue;
            }
            memcpy(row->packed, payload + 1, size);
            if (d->bits == 7) /* the default is worth constant shifts */
                unpack_levels(d->levels, row->packed, n, 7, row->x);
            else
                unpack_levels(d->levels, row->packed, n, d->bits, row->x);
            for (size_t i = 0; i < n; i++)
                row->x[i] *= gain;
            pcm_store_floats(out, start, channel, n, d->integer_bits, row->x);
        }
    }
}
