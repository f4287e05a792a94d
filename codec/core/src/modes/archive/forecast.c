#include "forecast.h"

#include "vector/sums.h"

#define FIRST_ERROR 256.0
#define KEEP 0.78125  /* of the sums, from one batch to the next */
#define DUST 0x1p-100 /* keeps them from decaying into denormals, which are slow */
#define RIDGE 0.5     /* pulls weights that the samples leave open towards 0 */

void splc_forecast_start(struct forecast *f, bool is_joint, enum path path)
{
    memset(f, 0, sizeof *f);
    f->path = path;
    f->taps = OWN_TAPS + (is_joint ? JOINT_TAPS : 0);
    f->spread = f->fast = f->slow = FIRST_ERROR;
}

/* Rows go in whole quads, so some entries below the diagonal and past the last term are made too, and never used. */
INLINE void add_batch(struct forecast *f)
{
    for (int i = 0; i < f->taps; i++) {
        double factors[BATCH];
        for (int n = 0; n < BATCH; n++)
            factors[n] = f->importance[n] * f->terms[n][i];
        for (int j = i & ~3; j <= f->taps; j += 4) {
            static const double dust[] = {DUST, DUST, DUST, DUST};
            quad sum;
            LOAD_LANES(sum, dust);
            ADD_SCALED(sum, f->sums[i] + j, KEEP);
            for (int n = 0; n < BATCH; n++)
                ADD_SCALED(sum, f->terms[n] + j, factors[n]);
            STORE_LANES(f->sums[i] + j, sum);
        }
    }
}

/* Gaussian elimination. The matrix is symmetric and positive, so it needs only its upper half, and no pivoting. */
INLINE void find_weights(struct forecast *f)
{
    const int taps = f->taps;
    double a[OWN_TAPS + JOINT_TAPS][TERMS_ROOM], inverse[OWN_TAPS + JOINT_TAPS];
    memcpy(a, f->sums, (size_t)taps * sizeof a[0]);
    for (int p = 0; p < taps; p++) {
        inverse[p] = 1 / (MAX(a[p][p], 0) + RIDGE);
        for (int i = p + 1; i < taps; i++) {
            const double factor = -(a[p][i] * inverse[p]);
            for (int j = i & ~3; j <= taps; j += 4) {
                quad row;
                LOAD_LANES(row, a[i] + j);
                ADD_SCALED(row, a[p] + j, factor);
                STORE_LANES(a[i] + j, row);
            }
        }
    }
    for (int p = taps - 1; p >= 0; p--) {
        double rest = a[p][taps];
        for (int j = taps - 1; j > p; j--)
            rest -= a[p][j] * f->weights[j];
        f->weights[p] = rest * inverse[p];
    }
}

ALSO_FOR_AVX2(f->path, , splc_forecast_solve, (struct forecast * f), (f))
{
    add_batch(f);
    find_weights(f);
    memcpy(f->terms[0], f->terms[BATCH], sizeof f->terms[0]);
    f->filled = 0;
}
