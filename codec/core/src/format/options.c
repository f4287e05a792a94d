/* Checks a caller's options, and turns them into a header. Reference: _options.py. */
#include "header.h"

#include "base/float_state.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_GIVEN = 32, MAX_KNOTS = 1024, DEFAULT_FRAME_MS = 20 };

struct splc_options {
    splc_setting given[MAX_GIVEN]; /* Their names and words are those of the keywords, and so static. */
    size_t count;
    double knots[MAX_KNOTS];
};

static const struct keyword common_keywords[] = {
    {"frame_ms", NUMBER, MIN_FRAME_MS, MAX_FRAME_MS, .size_rule = NULL},
    {"effort", WORD, .words = {"fast", "normal", "best", "fastest"}},
    {NULL},
};

static const struct keyword *find_in(const struct keyword *keyword, const char *name)
{
    for (; keyword && keyword->name; keyword++)
        if (!strcmp(keyword->name, name))
            return keyword;
    return NULL;
}

static const struct keyword *keyword_named(const char *name)
{
    const struct keyword *keyword = find_in(common_keywords, name);
    for (const struct mode *const *mode = splc_modes; !keyword && *mode; mode++)
        keyword = find_in((*mode)->keywords, name);
    return keyword;
}

splc_status splc_options_create(splc_options **options)
{
    *options = calloc(1, sizeof **options);
    return *options ? SPLC_OK : SPLC_ERROR_MEMORY;
}

void splc_options_destroy(splc_options *options)
{
    free(options);
}

static splc_status set(splc_options *options, const struct keyword *keyword, double number, const char *word)
{
    size_t i = 0;
    while (i < options->count && options->given[i].name != keyword->name)
        i++;
    if (keyword->kind == SWITCH && !number) {
        if (i < options->count)
            options->given[i] = options->given[--options->count];
        return SPLC_OK;
    }
    if (i == MAX_GIVEN)
        return SPLC_ERROR_MEMORY;
    options->given[i] = (splc_setting){keyword->name, word, number};
    options->count += i == options->count;
    return SPLC_OK;
}

static splc_status set_number(splc_options *options, const char *name, double number)
{
    const struct keyword *keyword = keyword_named(name);
    if (!keyword || !strcmp(name, "knots"))
        return SPLC_ERROR_OPTION_NAME;
    const bool in_range = number >= keyword->low && number <= keyword->high;
    const bool valid = keyword->kind == SWITCH         ? number == 0 || number == 1
                       : keyword->kind == WHOLE_NUMBER ? in_range && number == floor(number)
                                                       : in_range && keyword->kind == NUMBER;
    return valid ? set(options, keyword, number, NULL) : SPLC_ERROR_OPTION_VALUE;
}

splc_status splc_options_set_number(splc_options *options, const char *name, double number)
{
    splc_status status;
    WITH_DEFAULT_FLOATS(status = set_number(options, name, number));
    return status;
}

splc_status splc_options_set_word(splc_options *options, const char *name, const char *word)
{
    const struct keyword *keyword = keyword_named(name);
    if (!keyword)
        return SPLC_ERROR_OPTION_NAME;
    for (int i = 0; keyword->words[i]; i++)
        if (!strcmp(keyword->words[i], word))
            return set(options, keyword, i, keyword->words[i]);
    return SPLC_ERROR_OPTION_VALUE;
}

splc_status splc_options_set_knots(splc_options *options, const double *knots, size_t count)
{
    WITH_DEFAULT_FLOATS({
        if (count && knots[0] == 0)
            knots++, count--;
    });
    if (count < 1 || count > MAX_KNOTS)
        return SPLC_ERROR_OPTION_VALUE;
    memcpy(options->knots, knots, count * sizeof *knots);
    return set(options, keyword_named("knots"), (double)count, NULL);
}

const splc_setting *splc_requested(const struct request *request, const char *name)
{
    for (size_t i = 0; i < request->given_count; i++)
        if (!strcmp(request->given[i].name, name))
            return &request->given[i];
    return NULL;
}

static bool has_one_size_rule(const struct request *request)
{
    const char *first = NULL;
    for (size_t i = 0; i < request->given_count; i++) {
        const char *rule = keyword_named(request->given[i].name)->size_rule;
        if (rule && first && strcmp(rule, first))
            return false;
        first = first ? first : rule;
    }
    return true;
}

splc_status splc_header_choose(struct header *header, uint32_t sample_rate, int channels, splc_subtype subtype,
                               const splc_options *options, bool packets)
{
    struct request request = {.packets = packets};
    if (options)
        request.given = options->given, request.given_count = options->count, request.knots = options->knots;
    const splc_setting *frame_ms = splc_requested(&request, "frame_ms"), *effort = splc_requested(&request, "effort");
    const int frame_length =
        frame_length_of(MIN(sample_rate, MAX_SAMPLE_RATE), frame_ms ? frame_ms->number : DEFAULT_FRAME_MS);
    request.shape = (struct shape){sample_rate, channels, frame_length, subtype};
    request.effort = effort ? (enum effort)effort->number : NORMAL;
    if (!splc_shape_is_valid(&request.shape))
        return SPLC_ERROR_SHAPE;
    if (!has_one_size_rule(&request))
        return SPLC_ERROR_OPTION_CONFLICT;
    struct answer answer = {0};
    for (const struct mode *const *mode = splc_modes; *mode; mode++) {
        const splc_status status = (*mode)->choose(&request, &answer);
        if (status)
            return status;
        if (answer.chosen) {
            const enum effort held = request.effort == FASTEST && !(*mode)->takes_fastest ? FAST : request.effort;
            return splc_header_pack(header, (*mode)->number,
                                    &(struct setup){request.shape, held, answer.options, answer.size});
        }
    }
    return SPLC_ERROR_OPTION_CONFLICT;
}

splc_status splc_adapt_to_options(const struct mode *mode, void *encoder, const splc_options *options)
{
    for (size_t i = 0; mode->adapt && options && i < options->count; i++) {
        const splc_setting *setting = &options->given[i];
        const splc_status status = setting->word ? SPLC_OK : mode->adapt(encoder, setting->name, setting->number);
        if (status && status != SPLC_ERROR_OPTION_NAME && status != SPLC_ERROR_MISUSE)
            return status;
    }
    return SPLC_OK;
}
