#include "properties.h"

enum kind { WHOLE_NUMBER, NUMBER, SWITCH, WORD, KNOTS };

static const struct property {
    const char *name; /* the option's; GObject shows its underscores as hyphens */
    enum kind kind;
    const char *help;
    double unset; /* the number that leaves the option out */
} properties[] = {
    {"bits", WHOLE_NUMBER, "Direct mode: bits a sample, 2 to 12 (if not set: 7)", 0},
    {"segments", WHOLE_NUMBER, "Direct mode: segments of the spline, a power of two (if not set: 16)", 0},
    {"method", WORD, "Direct mode: how the spline is designed, formula or optimized (if not set: optimized)", 0},
    {"knots", KNOTS, "Direct mode: your own spline, as the ends of its 1, 2, 4, ... segments, such as 0.6,1.5,3,7", 0},
    {"overload", NUMBER, "Direct mode: that spline's level beyond its last knot (if not set: 0.707 more)", 0},
    {"kbps", NUMBER, "A fixed rate: kbit/s over all channels, 1.5 to 10 bits a sample", 0},
    {"tune", WORD, "A fixed rate: waveform keeps the error least, listening shapes it (if not set: waveform)", 0},
    {"sqnr_db", NUMBER, "A promised quality: every frame reaches this SQNR in dB, 0 to 400", -1000},
    {"noise_floor_db", NUMBER, "A promised quality: no frame's error is louder than this in dBFS, -400 to 100", -1000},
    {"lossless", SWITCH, "Every sample comes back exactly", 0},
    {"frame_ms", NUMBER, "The frame length in milliseconds, 1 to 200 (if not set: 20)", 0},
    {"effort", WORD, "More encoding time for more quality: fastest, fast, normal or best (if not set: normal)", 0},
};

static GParamSpec *specify(const struct property *p)
{
    const GParamFlags flags = G_PARAM_READWRITE | GST_PARAM_MUTABLE_READY;
    switch (p->kind) {
    case WHOLE_NUMBER: return g_param_spec_int(p->name, NULL, p->help, G_MININT, G_MAXINT, (gint)p->unset, flags);
    case NUMBER: return g_param_spec_double(p->name, NULL, p->help, -G_MAXDOUBLE, G_MAXDOUBLE, p->unset, flags);
    case SWITCH: return g_param_spec_boolean(p->name, NULL, p->help, FALSE, flags);
    default: return g_param_spec_string(p->name, NULL, p->help, NULL, flags);
    }
}

void properties_install(GObjectClass *object)
{
    for (guint i = 0; i < G_N_ELEMENTS(properties); i++)
        g_object_class_install_property(object, i + 1, specify(&properties[i]));
}

GArray *properties_new(GObject *object)
{
    GArray *values = g_array_new(FALSE, TRUE, sizeof(GValue));
    g_array_set_clear_func(values, (GDestroyNotify)g_value_unset);
    g_array_set_size(values, G_N_ELEMENTS(properties));
    for (guint i = 0; i < values->len; i++)
        g_param_value_set_default(g_object_class_find_property(G_OBJECT_GET_CLASS(object), properties[i].name),
                                  &g_array_index(values, GValue, i));
    return values;
}

static splc_status set_knots(splc_options *options, const gchar *text)
{
    gchar **words = g_strsplit(text, ",", -1);
    const guint count = g_strv_length(words);
    double *knots = g_new(double, count);
    gboolean are_numbers = TRUE;
    for (guint i = 0; i < count; i++) {
        gchar *end;
        knots[i] = g_ascii_strtod(g_strstrip(words[i]), &end);
        are_numbers &= end != words[i] && !*end;
    }
    const splc_status status = are_numbers ? splc_options_set_knots(options, knots, count) : SPLC_ERROR_OPTION_VALUE;
    g_free(knots);
    g_strfreev(words);
    return status;
}

static splc_status apply(const struct property *p, const GValue *value, splc_options *options)
{
    switch (p->kind) {
    case WHOLE_NUMBER: return splc_options_set_number(options, p->name, g_value_get_int(value));
    case NUMBER: return splc_options_set_number(options, p->name, g_value_get_double(value));
    case SWITCH: return splc_options_set_number(options, p->name, g_value_get_boolean(value));
    case WORD: return splc_options_set_word(options, p->name, g_value_get_string(value));
    default: return set_knots(options, g_value_get_string(value));
    }
}

splc_status properties_apply(GObject *object, const GArray *values, splc_options *options, GString *subject)
{
    for (guint i = 0; i < values->len; i++) {
        const struct property *p = &properties[i];
        const GValue *value = &g_array_index(values, GValue, i);
        GParamSpec *spec = g_object_class_find_property(G_OBJECT_GET_CLASS(object), p->name);
        if (g_param_value_defaults(spec, value))
            continue;
        const splc_status status = apply(p, value, options);
        if (status) {
            g_string_printf(subject, "%s (%s)", spec->name, p->help);
            return status;
        }
        gchar *text = gst_value_serialize(value);
        g_string_append_printf(subject, ", %s=%s", spec->name, text);
        g_free(text);
    }
    return SPLC_OK;
}
