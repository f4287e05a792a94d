#include "coder.h"

#include <stdlib.h>

enum { SILENT_KIND_BITS = 10 }; /* the most that the kind of a block takes, with a bit for rounding */

static void keep_link_alone(struct encoder *e)
{
    splc_try_uncoded(e, SILENT, e->plan.original, e->plan.cross);
    splc_keep_latest(e);
}

static void code_block(struct encoder *e, double target, size_t limit)
{
    struct coder *coder = (struct coder *)e;
    const size_t kept = (size_t)coder->heard_length, length = (size_t)e->place.length;
    double *heard = coder->heard_room + MAX_SPAN, *past = coder->heard + (size_t)e->place.channel * kept;
    if (kept) {
        memcpy(heard - kept, past, kept * sizeof(double));
        memcpy(heard, e->source, length * sizeof(double));
        memcpy(past, heard + length - kept, kept * sizeof(double));
    }
    splc_choose_link(coder, !target, (double)limit - SILENT_KIND_BITS);
    if (target && coder->shaping_strength && splc_code_for_listening(coder, heard, target, limit))
        return;
    /* Where nothing better fits, the link alone is better than silence. */
    if (!e->best && (!target || e->plan.cross))
        keep_link_alone(e);
    if (target)
        splc_code_at_rate(e, target, limit);
}

bool splc_prepare_coder(struct coder *coder, const struct setup *setup, double decay_db_per_second, size_t packet_bytes)
{
    static const struct rules rules = {splc_share_bits, code_block};
    const struct goal goal = {
        .fixed_rate = true,
        .decay_per_sample = decay_db_per_second / setup->shape.sample_rate,
        .effort = setup->effort,
        .rules = &rules,
    };
    if (!splc_prepare_encoder(&coder->engine, setup, goal, packet_bytes))
        return false;
    coder->engine.channels.dialect = &splc_adaptive_dialect;
    splc_prepare_ear(&coder->ear, &setup->shape, setup->effort);
    coder->heard_length = MAX(coder->ear.span + 1, coder->engine.channels.history);
    coder->heard = calloc((size_t)setup->shape.channels * (size_t)coder->heard_length, sizeof(double));
    return coder->heard;
}

void splc_release_coder(struct coder *coder)
{
    splc_release_encoder(&coder->engine);
    free(coder->heard);
}

static size_t heard_bytes(const struct coder *coder)
{
    return (size_t)coder->engine.channels.count * (size_t)coder->heard_length * sizeof(double);
}

void splc_coder_forget(struct coder *coder)
{
    memset(coder->heard, 0, heard_bytes(coder));
}

void splc_coder_follow(struct coder *coder, const struct coder *leader)
{
    const struct channels *from = &leader->engine.channels;
    for (int c = 0; c < from->count; c++) {
        struct channel *to = &coder->engine.channels.each[c];
        memcpy(to->y - from->history, from->each[c].y + from->each[c].length - from->history,
               (size_t)from->history * sizeof(double));
        to->length = 0;
    }
    memcpy(coder->heard, leader->heard, heard_bytes(coder));
    coder->engine.fresh_next = leader->engine.fresh_next;
}
