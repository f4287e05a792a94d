/* A block: up to 25 ms of one channel, with all that it takes to rebuild it.
 *
 *     kind | cross gain | step | envelope | pitch | class, scale | warm-up | levels | ceiling
 *
 * Each stage has a file with its writer and its reader side by side. docs/format.md is normative,
 * and _modes/predictive/reference.py is the reference decoder.
 */
#ifndef SPLC_BLOCK_H
#define SPLC_BLOCK_H

#include "block_fields.h"
#include "pitch.h"

struct memory splc_memory_start(const struct dialect *dialect);

/* `magnitudes` holds those of the last levels before index 0, and gains the block's. */
void splc_put_block(struct writer *w, const struct model *model, const struct place *place, const struct block *block,
                    struct memory *memory, int64_t *magnitudes);
void splc_get_block(struct reader *r, const struct model *model, const struct place *place, struct block *block,
                    struct memory *memory, int64_t *magnitudes);

void splc_get_blocks_in_step(const struct model *model, const struct slot *slots, int count);

#endif
