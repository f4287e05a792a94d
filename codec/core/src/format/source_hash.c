#include "source_hash.h"

#include "base/bytes.h"

enum { PACKED_AT_ONCE = 512 }; /* samples */

void splc_source_hash_start(struct source_hash *hash, const struct header *header)
{
    hash->header = header;
    if (header->info.lossless)
        splc_sha256_start(&hash->lossless, header->setup.path);
    else
        splc_fingerprint_start(&hash->lossy, header->setup.path);
}

static void add_bytes(struct source_hash *hash, const uint8_t *bytes, size_t size)
{
    if (hash->header->info.lossless)
        splc_sha256_add(&hash->lossless, bytes, size);
    else
        splc_fingerprint_add(&hash->lossy, bytes, size);
}

void splc_source_hash_add(struct source_hash *hash, const struct pcm *samples)
{
    static const splc_subtype subtype_of[] = {SPLC_PCM_16, SPLC_PCM_32, SPLC_FLOAT, SPLC_DOUBLE};
    const splc_info *info = &hash->header->info;
    const splc_subtype subtype = info->lossless ? info->subtype : subtype_of[info->type];
    const bool keeps_zero_sign = !info->lossless || hash->header->mode->takes_any_float;
    if (is_little_endian() && subtype == subtype_of[samples->type] && (keeps_zero_sign || integer_bits_of(subtype))) {
        add_bytes(hash, samples->data, pcm_bytes(samples));
        return;
    }
    const struct pcm all = pcm_flat(samples);
    for (size_t start = 0; start < all.length; start += PACKED_AT_ONCE) {
        uint8_t bytes[PACKED_AT_ONCE * sizeof(double)];
        const struct pcm some = pcm_part(&all, start, MIN(PACKED_AT_ONCE, all.length - start));
        add_bytes(hash, bytes, (size_t)(splc_pcm_pack(&some, subtype, keeps_zero_sign, bytes) - bytes));
    }
}

void splc_source_hash_finish(struct source_hash *hash, uint8_t *digest)
{
    if (hash->header->info.lossless)
        splc_sha256_finish(&hash->lossless, digest);
    else
        splc_fingerprint_finish(&hash->lossy, digest);
}
