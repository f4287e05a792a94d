/* splc_page_decoder: from the records of pages to samples. Reference: _format/page_decoder.py. */
#ifndef SPLC_PAGE_DECODER_H
#define SPLC_PAGE_DECODER_H

#include "records.h"

/* It starts as zeros, and is ready once the header and the framing are. */
struct splc_page_decoder {
    struct header header;
    struct framing framing;
    void *frames;         /* the mode's decoder, made when it is first needed */
    struct bytes jobs;    /* the pages of one call */
    struct bytes scratch; /* for pages that cannot be decoded straight into the caller's array */
};

splc_status splc_page_decoder_prepare(splc_page_decoder *decoder, const void *header, size_t size);
void splc_page_decoder_release(splc_page_decoder *decoder);

/* Make the mode's decoder, unless that is done. */
splc_status splc_page_decoder_make_frames(splc_page_decoder *decoder);

#endif
