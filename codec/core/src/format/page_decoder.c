#include "page_decoder.h"

#include "base/float_state.h"

/* A page, and where its samples from `skip` on must go. */
struct job {
    struct page page;
    size_t skip;
    struct pcm target;
};

splc_status splc_page_decoder_prepare(splc_page_decoder *d, const void *header, size_t size)
{
    splc_status status;
    WITH_DEFAULT_FLOATS(status = splc_header_parse(&d->header, header, size));
    if (!status)
        splc_framing_prepare(&d->framing, &d->header);
    return status;
}

splc_status splc_page_decoder_create(splc_page_decoder **decoder, const void *header, size_t size)
{
    splc_page_decoder *d = calloc(1, sizeof *d);
    const splc_status status = d ? splc_page_decoder_prepare(d, header, size) : SPLC_ERROR_MEMORY;
    if (status)
        splc_page_decoder_destroy(d);
    *decoder = status ? NULL : d;
    return status;
}

void splc_page_decoder_release(splc_page_decoder *d)
{
    if (d->frames)
        d->header.mode->destroy_decoder(d->frames);
    splc_header_release(&d->header);
    free(d->jobs.data);
    free(d->scratch.data);
}

void splc_page_decoder_destroy(splc_page_decoder *d)
{
    if (d)
        splc_page_decoder_release(d);
    free(d);
}

splc_status splc_page_decoder_make_frames(splc_page_decoder *d)
{
    if (!d->frames)
        WITH_DEFAULT_FLOATS(d->frames = d->header.mode->create_decoder(&d->header.setup));
    return d->frames ? SPLC_OK : SPLC_ERROR_MEMORY;
}

/* Whether a whole page's record starts at `at`. Its CRC is not looked at. */
static bool page_at(const struct framing *framing, const uint8_t *bytes, size_t size, size_t at, struct record *record)
{
    return size - at >= FRAMING_BYTES && splc_read_head(framing, bytes + at, record) && record->kind == PAGE_RECORD &&
           record->size <= size - at - FRAMING_BYTES;
}

size_t splc_page_decoder_find(const splc_page_decoder *d, const void *bytes, size_t size, uint64_t position,
                              uint64_t wanted, uint64_t *length)
{
    size_t at = 0;
    struct record record;
    for (*length = 0; *length < wanted && page_at(&d->framing, bytes, size, at, &record) &&
                      record.position == position + *length && splc_record_is_intact(&d->framing, &record);
         *length += record.length)
        at += FRAMING_BYTES + record.size;
    return at;
}

/* Add a job for each page that the part needs. Digital silence needs none. */
static splc_status plan(splc_page_decoder *d, const splc_part *part)
{
    const splc_info *info = &d->header.info;
    const struct pcm out = {part->samples, part->type, part->length, (size_t)info->channels};
    struct record record;
    uint64_t skip = part->skip;
    if (!is_type(part->type))
        return SPLC_ERROR_MISUSE;
    for (size_t at = 0, filled = 0; filled < out.length; at += FRAMING_BYTES + record.size) {
        if (!page_at(&d->framing, part->records, part->size, at, &record))
            return SPLC_ERROR_MISUSE;
        if (skip >= record.length) {
            skip -= record.length;
            continue;
        }
        const size_t rest = record.length - (size_t)skip, taken = MIN(rest, out.length - filled);
        struct job job = {{record.payload, record.size, {NULL, info->type, record.length, out.channels}, rest - taken},
                          (size_t)skip,
                          pcm_part(&out, filled, taken)};
        if (taken == record.length && out.type == info->type)
            job.page.out = job.target;
        if (!record.size)
            memset(job.target.data, 0, pcm_bytes(&job.target));
        else if (!bytes_append(&d->jobs, &job, sizeof job))
            return SPLC_ERROR_MEMORY;
        filled += taken, skip = 0;
    }
    return SPLC_OK;
}

INLINE size_t work_of(const struct job *job)
{
    return job->page.out.length - job->page.unwanted;
}

/* Longest first, so that no lane idles for long. It is Shell's sort, since qsort may allocate. */
static void sort_jobs(struct job *jobs, size_t count)
{
    for (size_t gap = count / 2; gap; gap = gap == 2 ? 1 : gap * 5 / 11)
        for (size_t i = gap; i < count; i++) {
            const struct job job = jobs[i];
            size_t at = i;
            for (; at >= gap && work_of(&jobs[at - gap]) < work_of(&job); at -= gap)
                jobs[at] = jobs[at - gap];
            jobs[at] = job;
        }
}

static splc_status decode_together(splc_page_decoder *d, const struct job *jobs, int count)
{
    const struct mode *mode = d->header.mode;
    struct page pages[PAGES_IN_STEP];
    size_t room = 0;
    for (int i = 0; i < count; i++)
        room += jobs[i].page.out.data ? 0 : pcm_bytes(&jobs[i].page.out);
    if (!bytes_reserve(&d->scratch, room))
        return SPLC_ERROR_MEMORY;
    for (int i = 0; i < count; i++) {
        pages[i] = jobs[i].page;
        if (!pages[i].out.data)
            pages[i].out.data = d->scratch.data + (room -= pcm_bytes(&pages[i].out));
    }
    const splc_status status =
        count > 1 ? mode->decode_pages(d->frames, pages, count) : mode->decode_page(d->frames, pages);
    for (int i = 0; !status && i < count; i++) {
        const struct pcm wanted = pcm_part(&pages[i].out, jobs[i].skip, jobs[i].target.length);
        if (!jobs[i].page.out.data)
            splc_pcm_convert(&wanted, &jobs[i].target);
    }
    return status;
}

static splc_status run_jobs(splc_page_decoder *d)
{
    struct job *jobs = (void *)d->jobs.data;
    const size_t count = d->jobs.size / sizeof *jobs, lanes = d->header.mode->decode_pages ? PAGES_IN_STEP : 1;
    splc_status status = splc_page_decoder_make_frames(d);
    if (lanes > 1)
        sort_jobs(jobs, count);
    for (size_t first = 0, n; !status && first < count; first += n) {
        /* A rest of a page or two would leave the lanes, and cost three times as much. */
        const size_t left = count - first;
        n = left > lanes && left < lanes + lanes / 2 ? lanes / 2 : MIN(left, lanes);
        status = decode_together(d, jobs + first, (int)n);
    }
    return status;
}

splc_status splc_page_decoder_decode(splc_page_decoder *d, const splc_part *parts, size_t count)
{
    splc_status status = SPLC_OK;
    d->jobs.size = 0;
    for (size_t i = 0; !status && i < count; i++)
        status = plan(d, &parts[i]);
    if (!status && d->jobs.size)
        WITH_DEFAULT_FLOATS(status = run_jobs(d));
    return status;
}
