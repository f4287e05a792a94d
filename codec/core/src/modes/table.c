/* The modes that there are. Reference: _modes/table.py. */
#include "mode.h"

/* The first that takes a request gets it, so a mode stands before those whose options it refines. */
#define EACH_MODE(MODE)           \
    MODE(splc_adaptive_mode)      \
    MODE(splc_fastest_mode)       \
    MODE(splc_archive_mode)       \
    MODE(splc_fixed_quality_mode) \
    MODE(splc_fixed_rate_mode)    \
    MODE(splc_direct_mode)

#define DECLARE(name) extern const struct mode name;
#define LIST(name) &name,
EACH_MODE(DECLARE)
const struct mode *const splc_modes[] = {EACH_MODE(LIST) NULL};

const struct mode *splc_mode_numbered(int number)
{
    const struct mode *const *mode = splc_modes;
    while (*mode && (*mode)->number != number)
        mode++;
    return *mode;
}
