/* Arithmetic for the encoder's estimates. No decoded sample depends on it. */
#ifndef SPLC_ESTIMATE_H
#define SPLC_ESTIMATE_H

#include "base/common.h"

#include <string.h>

#define LN_2 0.6931472

/* log2 of a positive number, to within 0.0002. */
INLINE float quick_log2(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    const float f = (float)(int32_t)(bits >> 29 & 0x7FFFFF) * 0x1p-23f;
    return (float)((int)(bits >> 52) - 1023) + f + f * (1 - f) * (0.43807f + f * (-0.23669f + f * 0.08031f));
}

INLINE float quick_log2f(float x)
{
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    const float f = (float)(bits & 0x7FFFFF) * 0x1p-23f;
    return (float)((bits >> 23) - 127) + f + f * (1 - f) * (0.43807f + f * (-0.23669f + f * 0.08031f));
}

INLINE double dot_doubles(const double *a, const double *b, int n)
{
    double lanes[8] = {0}, rest = 0;
    int i = 0;
    for (; i + 8 <= n; i += 8)
        for (int j = 0; j < 8; j++)
            lanes[j] += a[i + j] * b[i + j];
    for (; i < n; i++)
        rest += a[i] * b[i];
    for (int j = 0; j < 4; j++)
        lanes[j] += lanes[j + 4];
    return rest + ((lanes[0] + lanes[2]) + (lanes[1] + lanes[3]));
}

#endif
