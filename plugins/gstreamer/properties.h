/* The codec's options as properties of splcenc. The library checks their values, so that a wrong one is an error on
 * the bus. GObject would only print a warning, and the audio would be coded in some other way. */
#ifndef GST_SPLC_PROPERTIES_H
#define GST_SPLC_PROPERTIES_H

#include "plugin.h"

/* A property's number is its place in an array of GValue, plus one. */
void properties_install(GObjectClass *object);
GArray *properties_new(GObject *object);

/* Give the library all that are set. They are listed after `subject`, for an error that comes of them together. If one
 * alone is at fault, `subject` describes that. */
splc_status properties_apply(GObject *object, const GArray *values, splc_options *options, GString *subject);

#endif
