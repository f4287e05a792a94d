/* _core.Direct: direct.h for Python. */
#include "binding.h"

#include <math.h>
#include <string.h>

#include "modes/direct/direct.h"

typedef struct {
    PyObject_HEAD
    struct direct coder;
} Direct;

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    (void)keywords;
    int avx2, integer_bits, search_codes, bits = 2;
    Py_ssize_t channels, frame_length, lines_size, levels_size, gains_size, bounds_size;
    const char *lines, *levels, *gains, *bounds;
    if (!PyArg_ParseTuple(args, "pnniiy#y#y#y#", &avx2, &channels, &frame_length, &integer_bits, &search_codes, &lines,
                          &lines_size, &levels, &levels_size, &gains, &gains_size, &bounds, &bounds_size))
        return NULL;
    while (bits < DIRECT_MAX_BITS && sizeof(float) << bits < (size_t)levels_size)
        bits++;
    const size_t row_size = (size_t)lines_size / 3, segments = row_size / sizeof(float);
    if (!shape_is_valid(channels, frame_length, integer_bits) || search_codes < 0 || search_codes > GAIN_CODES ||
        segments < 1 || segments > DIRECT_MAX_SEGMENTS || (size_t)lines_size != 3 * segments * sizeof(float) ||
        (size_t)levels_size != sizeof(float) << bits || gains_size != GAIN_CODES * sizeof(float) ||
        bounds_size != (GAIN_CODES - 1) * sizeof(double))
        return refuse("the shape or a table's size is wrong");

    Direct *self = (Direct *)PyType_GenericAlloc(type, 0);
    if (!self)
        return NULL;
    struct direct *d = &self->coder;
    d->avx2 = avx2 && has_avx2;
    d->channels = (size_t)channels;
    d->frame_length = (size_t)frame_length;
    d->integer_bits = integer_bits;
    d->search_codes = search_codes;
    d->bits = bits;
    d->segments = (int)segments;
    for (size_t s = segments; s < DIRECT_MAX_SEGMENTS; s++)
        d->knots[s] = INFINITY;
    memcpy(d->knots, lines, row_size);
    memcpy(d->slopes, lines + row_size, row_size);
    memcpy(d->cells_below, lines + 2 * row_size, row_size);
    memcpy(d->levels, levels, (size_t)levels_size);
    memcpy(d->gains, gains, (size_t)gains_size);
    memcpy(d->gain_bounds, bounds, (size_t)bounds_size);
    return (PyObject *)self;
}

static PyObject *encode(PyObject *self, PyObject *args)
{
    const struct direct *d = &((Direct *)self)->coder;
    PyObject *array, *payload = NULL;
    Py_ssize_t real_length;
    Py_buffer view;
    struct pcm in;
    if (!PyArg_ParseTuple(args, "On", &array, &real_length) || !borrow_pcm(array, d->channels, FOR_READING, &view, &in))
        return NULL;
    if (real_length < 1 || (size_t)real_length > in.length ||
        ((size_t)real_length < in.length && in.length > d->frame_length)) {
        refuse("only a single frame may be padded, and not wholly");
    } else if ((payload = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)direct_payload_bytes(d, in.length)))) {
        uint8_t *bytes = (uint8_t *)PyBytes_AsString(payload);
        bool done;
        Py_BEGIN_ALLOW_THREADS
        done = direct_encode(d, &in, (size_t)real_length, bytes);
        Py_END_ALLOW_THREADS
        if (!done) {
            Py_DECREF(payload);
            payload = PyErr_NoMemory();
        }
    }
    PyBuffer_Release(&view);
    return payload;
}

static PyObject *decode(PyObject *self, PyObject *args)
{
    const struct direct *d = &((Direct *)self)->coder;
    PyObject *array, *result = NULL;
    Py_buffer payload, view;
    struct pcm out;
    if (!PyArg_ParseTuple(args, "y*O", &payload, &array))
        return NULL;
    if (borrow_pcm(array, d->channels, d->integer_bits, &view, &out)) {
        if ((size_t)payload.len != direct_payload_bytes(d, out.length)) {
            result = Py_NewRef(Py_False);
        } else {
            bool done;
            Py_BEGIN_ALLOW_THREADS
            done = direct_decode(d, payload.buf, &out);
            Py_END_ALLOW_THREADS
            result = done ? Py_NewRef(Py_True) : PyErr_NoMemory();
        }
        PyBuffer_Release(&view);
    }
    PyBuffer_Release(&payload);
    return result;
}

static PyMethodDef methods[] = {
    {"encode", encode, METH_VARARGS, "Code samples as frames."},
    {"decode", decode, METH_VARARGS, "Fill an array from frames; False if they have the wrong size."},
    {NULL, NULL, 0, NULL},
};
static PyType_Slot slots[] = {
    {Py_tp_new, (void *)create},
    {Py_tp_dealloc, (void *)free_object},
    {Py_tp_methods, methods},
    {0, NULL},
};
PyType_Spec direct_spec = {"splinecodec._core.Direct", sizeof(Direct), 0, Py_TPFLAGS_DEFAULT, slots};
