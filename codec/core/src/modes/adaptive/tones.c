#include "tones.h"

/* A predictor with two taps for each tone leaves nothing of them. It works on every few samples, or any sound that is
 * slow beside the sample rate would be as predictable. A tone that aliases is still a tone. */
double splc_beside_tones(const struct model *model, const double *x, int length, int tones,
                         struct covariance *covariance)
{
    enum { MOST_KEPT = 96 };
    const int kept = MIN(length, MOST_KEPT), stride = length / kept, order = 2 * tones;
    if (kept < 5 * order)
        return 1;
    double room[MAX_ORDER + MOST_KEPT] = {0}, *few = room + MAX_ORDER;
    for (int n = 0; n < kept; n++)
        few[n] = x[length - 1 - (kept - 1 - n) * stride];
    const double *const signals[SUBBLOCKS] = {few, few, few, few};
    struct segments segments;
    struct predictor predictor;
    splc_cut_segments(&segments, order, kept, kept);
    splc_find_covariance(model, signals, &segments, order, covariance);
    const double left = splc_rough_predictor(model, covariance, 0, &predictor) * covariance->count;
    return left < covariance->sums[0][0] ? left / covariance->sums[0][0] : 1;
}
