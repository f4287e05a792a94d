/* The archive mode: lossless streams of any samples. It has no options in the header. Reference:
 * _modes/archive/mode.py. */
#include "coders.h"

static splc_status choose(const struct request *request, struct answer *answer)
{
    answer->chosen = !request->packets && splc_requested(request, "lossless");
    answer->size = 0;
    return SPLC_OK;
}

static bool describe(const struct setup *setup, struct description *description)
{
    description->lossless = true;
    describe_setting(description, "lossless", 1, NULL);
    return !setup->options_size;
}

static size_t max_page_bytes(const struct setup *setup, size_t length)
{
    return verbatim_bytes(&setup->shape, length);
}

const struct mode splc_archive_mode = {
    .number = 3,
    .name = "archive",
    .takes_any_float = true,
    .choose = choose,
    .describe = describe,
    .max_page_bytes = max_page_bytes,
    .create_encoder = splc_archive_create_encoder,
    .destroy_encoder = splc_archive_destroy_encoder,
    .encode_page = splc_archive_encode_page,
    .create_decoder = splc_archive_create_decoder,
    .destroy_decoder = splc_archive_destroy_decoder,
    .decode_page = splc_archive_decode_page,
    .decode_pages = splc_archive_decode_pages,
    .decode_residual = splc_archive_decode_residual,
};
