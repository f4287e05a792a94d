/* The hash of a stream's source: the SHA-256 of the PCM if it is lossless, and otherwise a fingerprint.
 * Reference: _format/source_hash.py. */
#ifndef SPLC_SOURCE_HASH_H
#define SPLC_SOURCE_HASH_H

#include "base/sha256.h"
#include "fingerprint.h"
#include "header.h"

struct source_hash {
    const struct header *header;
    union {
        struct sha256 lossless;
        struct fingerprint lossy;
    };
};

void splc_source_hash_start(struct source_hash *hash, const struct header *header);
void splc_source_hash_add(struct source_hash *hash, const struct pcm *samples);

/* Write SHA256_BYTES or FINGERPRINT_BYTES. After this, `hash` must be started again. */
void splc_source_hash_finish(struct source_hash *hash, uint8_t *digest);

#endif
