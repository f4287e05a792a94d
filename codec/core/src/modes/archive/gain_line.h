/* Finds a line, value = step * index + base, that passes near all the values of a channel. */
#ifndef SPLC_ARCHIVE_GAIN_LINE_H
#define SPLC_ARCHIVE_GAIN_LINE_H

#include "gain_detection.h"

struct line {
    double step, base;
};

INLINE double index_on(const struct line *line, double value)
{
    return nearest((value - line->base) / line->step);
}

/* The steepest line that suits nearly all points, if there is one. Its index 0 lies where they are densest. */
bool splc_find_line(const struct points *points, struct line *line);

#endif
