/* _core.Meter: splc_meter, as the `Sums` of _metrics.py. */
#include "binding.h"

#include "meter/meter.h"

typedef struct {
    PyObject_HEAD
    splc_meter *meter;
    PyThread_type_lock lock;
} Meter;

static void destroy(PyObject *object)
{
    Meter *self = (Meter *)object;
    splc_meter_destroy(self->meter);
    free_with_lock(object, self->lock);
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    (void)keywords;
    unsigned sample_rate;
    int channels, subtype, path;
    if (!PyArg_ParseTuple(args, "Iiii", &sample_rate, &channels, &subtype, &path))
        return NULL;
    Meter *self = (Meter *)PyType_GenericAlloc(type, 0);
    if (!self)
        return NULL;
    self->lock = PyThread_allocate_lock();
    const splc_status status =
        self->lock ? splc_meter_create(&self->meter, sample_rate, channels, (splc_subtype)subtype) : SPLC_ERROR_MEMORY;
    if (status)
        return fail_to_create((PyObject *)self, status);
    self->meter->path = MIN(self->meter->path, (enum path)path);
    return (PyObject *)self;
}

static void add_in_steps(splc_meter *meter, const struct pcm *source, const struct pcm *decoded, size_t step)
{
    for (size_t start = 0; start < source->length; start += step) {
        const size_t length = MIN(step, source->length - start);
        splc_meter_add(meter, pcm_part(source, start, length).data, source->type, pcm_part(decoded, start, length).data,
                       decoded->type, length);
    }
}

static PyObject *add(PyObject *object, PyObject *args)
{
    Meter *self = (Meter *)object;
    PyObject *arrays[2], *result = NULL;
    Py_ssize_t step;
    Py_buffer views[2];
    struct pcm source, decoded;
    if (!PyArg_ParseTuple(args, "OOn", &arrays[0], &arrays[1], &step) ||
        !borrow_array(arrays[0], self->meter->channels, false, &views[0], &source))
        return NULL;
    if (borrow_array(arrays[1], self->meter->channels, false, &views[1], &decoded)) {
        if (source.length != decoded.length || step < 1) {
            refuse("the lengths differ, or the step is not positive");
        } else {
            WITH_CODER(self, add_in_steps(self->meter, &source, &decoded, (size_t)step));
            result = Py_NewRef(Py_None);
        }
        PyBuffer_Release(&views[1]);
    }
    PyBuffer_Release(&views[0]);
    return result;
}

static PyObject *totals(PyObject *object, PyObject *unused)
{
    (void)unused;
    Meter *self = (Meter *)object;
    struct energies all;
    double sum_db, segments;
    WITH_CODER(self, (all = splc_meter_energies(self->meter), sum_db = self->meter->sum_db,
                      segments = (double)self->meter->segments));
    return Py_BuildValue("dddd", all.signal, all.noise, sum_db, segments);
}

/* In runs that cannot overflow 32 bits, which the compiler vectorises. */
static int64_t sum_of(const int16_t *samples, size_t length)
{
    enum { RUN = 1 << 15 };
    int64_t sum = 0;
    for (size_t start = 0; start < length; start += RUN) {
        int32_t part = 0;
        for (size_t i = start, stop = MIN(start + RUN, length); i < stop; i++)
            part += samples[i];
        sum += part;
    }
    return sum;
}

static PyObject *sum_int16(PyObject *object, PyObject *array)
{
    Py_buffer view;
    struct pcm samples;
    int64_t sum = 0;
    if (!borrow_array(array, 1, false, &view, &samples))
        return NULL;
    if (samples.type == SPLC_INT16)
        WITH_CODER((Meter *)object, sum = sum_of(samples.data, samples.length));
    else
        refuse("the samples are not int16");
    PyBuffer_Release(&view);
    return samples.type == SPLC_INT16 ? PyLong_FromLongLong(sum) : NULL;
}

static PyMethodDef methods[] = {
    {"add", add, METH_VARARGS, NULL},
    {"sum_int16", sum_int16, METH_O, NULL},
    {"totals", totals, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static PyType_Slot slots[] = {
    {Py_tp_new, (void *)create},
    {Py_tp_dealloc, (void *)destroy},
    {Py_tp_methods, methods},
    {0, NULL},
};
PyType_Spec meter_spec = {"splinecodec._core.Meter", sizeof(Meter), 0, Py_TPFLAGS_DEFAULT, slots};
