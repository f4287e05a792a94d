/* Finds the page that holds a position, in bytes that the caller fetches.
 *
 * Each probe scans from a guessed offset to the first intact record. Guesses by proportion, which hit at once at a
 * steady rate, alternate with halvings, which bound the search at any rate.
 */
#ifndef SPLC_SEARCH_H
#define SPLC_SEARCH_H

#include "format/records.h"

struct bound {
    uint64_t offset, position;
};

struct search {
    uint64_t target, stream_size;
    struct bound low;  /* A record starts here, at or before the one sought. */
    struct bound high; /* The one sought starts before this. */
    bool by_proportion, in_damage;
    struct bound next; /* the first page met that lies past the target; zeros if there is none */
    uint64_t guess, window_offset;
    struct bytes window; /* the bytes of this probe from `window_offset` on */
    uint64_t crc_budget; /* False record starts cost a CRC each. Unbounded, a crafted file could take hours. */
};

enum finding { SEARCH_GOES_ON, SEARCH_JUMPS, SEARCH_FOUND, SEARCH_FAILED, SEARCH_PAST_END, SEARCH_OUT_OF_MEMORY };

/* `end` is the place of the end record, and the target lies before it. The first probe starts at search->guess. */
void splc_search_start(struct search *search, const struct framing *framing, struct bound end, uint64_t target);

/* The same without an end record. If the target's page is lost, it finds the next that is intact. If there is none,
 * it ends with SEARCH_PAST_END, and search->low is the end of the last. */
enum finding splc_search_start_in_damage(struct search *search, const struct framing *framing, uint64_t stream_size,
                                         uint64_t target);

/* Take the next bytes of the probe. After a jump, the next starts at search->guess. Once found, the page is at
 * search->low. */
enum finding splc_search_feed(struct search *search, const struct framing *framing, const uint8_t *bytes, size_t size);

#endif
