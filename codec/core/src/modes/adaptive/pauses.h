/* Tells pauses from sound, with no look-ahead, and learns the background that is heard in them.
 *
 * Each of a few bands has a floor: its lowest smoothed power of the last second or two. A frame is quiet if no band
 * rises well above its floor at any moment, no floor is still sinking, and it holds no steady tone or chord. In
 * doubt it is sound.
 *
 * Music is as steady as that between its notes. But it does not fall as speech does: so a quiet that is nearly as loud
 * as the recent sound counts only once it has lasted.
 */
#ifndef SPLC_PAUSES_H
#define SPLC_PAUSES_H

#include "comfort.h"
#include "modes/predictive/analysis.h"

enum { BANDS = 4 };

struct band {
    double filter[4];      /* the states of two low-passes and two high-passes */
    double quick, slow;    /* its power, smoothed */
    double last;           /* its peak of the last moments */
    double floor_at_sound; /* the floor when the last sound ended */
    double floor[2];       /* the least `slow` in this period and in the one before */
};

struct watch {
    struct band bands[BANDS];
    double offset;      /* the running mean, which is no part of the background */
    double periodicity; /* near 1 for a steady tone */
    double *recent;     /* the last samples, less the offset */
    double learnt;      /* the seconds that `correlation` stands for */
    double correlation[MAX_ORDER + 1];
    /* Means over so many looks since the last sound: of the match at each lag, and of the sum of their squares. */
    int looks;
    double matches[MAX_BLOCK / 2], squared_matches;
};

struct pause_detector {
    int channels, span, order;
    double rate, least_power;
    double edges[BANDS + 1]; /* as the coefficients of one-pole low-passes */
    double age, period_age;  /* in seconds */
    double quiet;            /* the seconds since the last sound */
    double loudest;          /* the power of the recent sound */
    double proven;           /* the power of a recent quiet that lasted */
    bool is_background;      /* whether the present quiet counts */
    int unheard;             /* the samples since it last listened closely */
    struct watch *each;
    double *memory;
    double scratch[MAX_BLOCK];
    struct covariance covariance;
};

/* `detector` starts as zeros. False if memory runs out; release it either way. */
bool splc_prepare_detector(struct pause_detector *detector, const struct model *model, const struct shape *shape);
void splc_release_detector(struct pause_detector *detector);

/* Start anew, as if nothing had been heard. */
void splc_reset_detector(struct pause_detector *detector);

/* Listen to the next frame. Returns the seconds from the last sound to its end, or 0 while that may be music. */
double splc_detect_pause(struct pause_detector *detector, const struct model *model, const struct pcm *frame);

/* Describe a channel's background, with an envelope of at most this even order. */
void splc_describe_background(struct pause_detector *detector, const struct model *model, int channel, int order,
                              struct background *background);

#endif
