#include "shaping.h"

#include <math.h>

#define PI 3.14159265358979323846
/* These were fitted on the speech of tools/gather_speech.py. */
#define WINDOW_SECONDS 0.019
#define WINDOW_TAIL 0.2  /* the part after its peak; the future is not known */
#define PRE_EMPHASIS 0.4 /* during the analysis only */
#define BLUR_HZ 20.0
#define DEPTH_DB 54.0      /* below the mean of the spectrum, nothing is resolved */
#define BAND_CONTRAST 0.34 /* by how many dB the SQNR rises for each that a band is louder */
#define TIME_CONTRAST 0.16 /* the same between the halves */
#define MOST_NOISE 0.42    /* the sound's power over the noise's, where there are no bits */
#define PITCH_SAVING 0.7   /* in bits a sample */
static const double TOLERANCE_HZ[] = {0, 150, 300, 600, 1200, 2400, 4000, 6000, 8000, 16000, 24000, 1e6};
static const double TOLERANCE_DB[] = {2.0, -1.0, -4.5, 0.0, 3.0, 6.8, 9.3, 9.8, 10.5, 22, 36, 36};

static double tolerance_db(double hz)
{
    int i = 0;
    while (hz > TOLERANCE_HZ[i + 1])
        i++;
    const double part = (hz - TOLERANCE_HZ[i]) / (TOLERANCE_HZ[i + 1] - TOLERANCE_HZ[i]);
    return TOLERANCE_DB[i] + part * (TOLERANCE_DB[i + 1] - TOLERANCE_DB[i]);
}

/* Take out of `x` its part along a vector of length 1. */
INLINE void take_out(const double *unit, int length, double *x)
{
    const double part = dot_doubles(unit, x, length);
    for (int n = 0; n < length; n++)
        x[n] -= part * unit[n];
}

static void prepare_trends(struct ear *ear)
{
    for (int t = 0; t < TRENDS; t++) {
        double *trend = ear->trends[t];
        for (int n = 0; n < ear->span; n++)
            trend[n] = t ? n * ear->trends[t - 1][n] : ear->window[n];
        for (int lower = 0; lower < t; lower++)
            take_out(ear->trends[lower], ear->span, trend);
        const double size = sqrt(dot_doubles(trend, trend, ear->span));
        for (int n = 0; n < ear->span; n++)
            trend[n] /= size;
    }
}

void splc_prepare_ear(struct ear *ear, const struct shape *shape, enum effort effort)
{
    const double rate = shape->sample_rate;
    const int bits = integer_bits_of(shape->subtype);
    ear->order = rate <= 12000 ? 12 : rate > 24000 ? 26 : effort == FAST ? 18 : 24; /* never below an envelope's */
    ear->by_halves = effort != FAST;
    ear->bins = rate <= 24000 ? 64 : MAX_BINS;
    ear->span = (int)CLAMP(WINDOW_SECONDS * rate, 96, MAX_BLOCK);
    ear->floor = bits ? ldexp(1, -2 * bits - 4) : 1e-200;
    const int tail = (int)(WINDOW_TAIL * ear->span), rise = ear->span - tail;
    for (int n = 0; n < ear->span; n++) {
        const double phase = n < rise ? (n + 0.5) / rise : (ear->span - n - 0.5) / tail;
        ear->window[n] = sin(phase * PI / 2) * sqrt(2.0 / ear->span);
    }
    prepare_trends(ear);
    for (int j = 0; j <= ear->order; j++) {
        const double blur = 2 * PI * BLUR_HZ * j / MAX(rate, 8000);
        ear->lag_window[j] = j ? 1 / (1 + 0.5 * blur * blur) : 1 + pow(10, -DEPTH_DB / 10);
    }
    for (int k = 0; k < ear->bins; k++) {
        const double angle = PI * (k + 0.5) / ear->bins;
        for (int j = 0; j <= ear->order; j++)
            ear->cosines[j][k] = (float)cos(j * angle);
        ear->emphasis[k] = quick_log2(1 + PRE_EMPHASIS * (PRE_EMPHASIS - 2 * cos(angle)));
        ear->tolerance[k] = (float)(tolerance_db(angle / (2 * PI) * rate) / 3.01);
    }
}

/* To within 0.0002, in a form that vectorises. The power is held within 2^-60 to 2^60. */
INLINE float power_of_two(float x)
{
    const float raised = MIN(MAX(x, -60.0f), 60.0f) + 127;
    const int32_t whole = (int32_t)raised, bits = whole << 23;
    const float f = raised - (float)whole;
    float scale;
    memcpy(&scale, &bits, sizeof scale);
    return scale * (1 + f * (0.6951f + f * (0.2262f + f * 0.0787f)));
}

/* Levinson's recursion on an autocorrelation. Returns the power that the predictor leaves. */
INLINE double fit_predictor(const double *r, int order, struct predictor *predictor)
{
    *predictor = (struct predictor){.order = order};
    double power = r[0];
    for (int m = 1; m <= order; m++) {
        double k = r[m];
        for (int j = 1; j < m; j++)
            k -= predictor->a[j] * r[m - j];
        k /= power;
        if (!(fabs(k) < 0.99999))
            break;
        raise_order(predictor->a, m, k);
        power *= 1 - k * k;
    }
    return power;
}

/* The spectral envelope of the window that ends at `end`, in octaves about the level that is returned. */
INLINE double find_spectrum(const struct ear *ear, const double *end, float *spectrum)
{
    const int span = ear->span, order = ear->order;
    double windowed[MAX_BLOCK], r[MAX_ORDER + 1] = {0};
    for (int n = 0; n < span; n++)
        windowed[n] = (end[n - span] - PRE_EMPHASIS * end[n - span - 1]) * ear->window[n];
    for (int t = 0; t < TRENDS; t++)
        take_out(ear->trends[t], span, windowed);
    for (int j = 0; j <= order; j++)
        r[j] = dot_doubles(windowed, windowed + j, span - j) * ear->lag_window[j];
    r[0] += ear->floor;
    struct predictor predictor;
    const double power = fit_predictor(r, order, &predictor);
    predictor.a[0] = -1;
    double response[MAX_BINS] = {0};
    for (int j = 0; j <= order; j++) {
        const double weight = (j ? 2 : 1) * dot_doubles(predictor.a, predictor.a + j, order + 1 - j);
        for (int k = 0; k < ear->bins; k++)
            response[k] += weight * ear->cosines[j][k];
    }
    for (int k = 0; k < ear->bins; k++)
        spectrum[k] = -quick_log2f((float)fabs(response[k]) + 1e-6f) - ear->emphasis[k];
    return quick_log2(power);
}

/* Raise or lower the wanted SQNR of all bins together, until the mean of `sqnr` is what the bits allow. */
INLINE void fit_to_bits(const float *wanted, int count, float bits_per_sample, float *sqnr)
{
    float ones[HALVES * MAX_BINS], slopes[HALVES * MAX_BINS], offset = 2 * bits_per_sample;
    for (int round = 0; round < 4; round++) {
        for (int k = 0; k < count; k++) {
            const float ratio = power_of_two(wanted[k] + offset);
            sqnr[k] = quick_log2f((float)MOST_NOISE + ratio);
            slopes[k] = ratio / ((float)MOST_NOISE + ratio);
            ones[k] = 1 / (float)count;
        }
        const float excess = dot_floats(sqnr, ones, (size_t)count) - 2 * bits_per_sample;
        offset -= excess / (dot_floats(slopes, ones, (size_t)count) + 0.03f);
    }
}

STAGE(splc_find_shaping,
      (const struct model *model, const struct ear *ear, const double *x, int length, double bits_per_sample,
       double strength, struct shaping *shaping),
      (model, ear, x, length, bits_per_sample, strength, shaping))
{
    (void)model;
    const int bins = ear->bins, halves = ear->by_halves && 2 * length > ear->span ? HALVES : 1;
    float spectrum[HALVES * MAX_BINS], wanted[HALVES * MAX_BINS], sqnr[HALVES * MAX_BINS];
    double level[HALVES];
    for (int h = 0; h < halves; h++) {
        const int early = length / 4 + ear->span / 2; /* where a window about the first half would end */
        level[h] = find_spectrum(ear, x + (h + 1 < halves ? MIN(early, length) : length), spectrum + h * bins);
    }
    /* A half that is all but silent must not set the noise of the other. */
    const double loudest = MAX(level[0], level[halves - 1]);
    for (int h = 0; h < halves; h++)
        level[h] = MAX(level[h], loudest - 12);
    for (int h = 0; h < halves; h++) {
        const float louder = (float)(TIME_CONTRAST * (level[h] - level[halves - 1 - h]) / 2);
        for (int k = 0; k < bins; k++)
            wanted[h * bins + k] = (float)BAND_CONTRAST * spectrum[h * bins + k] + louder - ear->tolerance[k];
    }
    fit_to_bits(wanted, halves * bins, (float)(bits_per_sample + PITCH_SAVING), sqnr);
    for (int h = 0; h < halves; h++) {
        float noise[MAX_BINS];
        double r[MAX_ORDER + 1];
        const float mean = (float)(-2 * (bits_per_sample + PITCH_SAVING));
        for (int k = 0; k < bins; k++)
            noise[k] = power_of_two((float)strength * (spectrum[h * bins + k] - sqnr[h * bins + k] - mean) + mean);
        for (int j = 0; j <= ear->order; j++)
            r[j] = dot_floats(noise, ear->cosines[j], (size_t)bins) / (double)bins * (j ? 1 : 1 + 1e-5);
        const double power = fit_predictor(r, ear->order, &shaping->filter[h]);
        shaping->power[h] = power * exp2(level[h]);
        for (int j = 0; j <= ear->order; j++)
            shaping->correlation[j] = (h ? shaping->correlation[j] : 0) + r[j] / power / halves;
    }
    shaping->filter[HALVES - 1] = shaping->filter[halves - 1];
    shaping->power[HALVES - 1] = shaping->power[halves - 1];
}
