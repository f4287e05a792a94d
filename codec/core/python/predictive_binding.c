/* _core.PredictiveEncoder and _core.PredictiveDecoder: encoder.h and decoder.h for Python. */
#include "binding.h"

#include <stdlib.h>

#include "modes/predictive/decoder.h"
#include "modes/predictive/encoder.h"

enum { MAX_PAYLOAD_BYTES = 1 << 24 };

typedef struct {
    PyObject_HEAD
    bool busy;                 /* in a call that has let go of the interpreter lock */
    struct channels *channels; /* the first member of an encoder or a decoder */
} Coder;

static void destroy(PyObject *self)
{
    struct channels *channels = ((Coder *)self)->channels;
    if (channels)
        channels_release(channels);
    free(channels);
    free_object(self);
}

/* `layout` is (avx2, channels, frame_length, integer_bits, parameters). */
static Coder *create(PyTypeObject *type, PyObject *layout, size_t size, bool for_encoder)
{
    int avx2, integer_bits;
    Py_ssize_t count, frame_length, parameters_size;
    const char *parameters;
    if (!PyArg_ParseTuple(layout, "pnniy#", &avx2, &count, &frame_length, &integer_bits, &parameters, &parameters_size))
        return NULL;
    if (!shape_is_valid(count, frame_length, integer_bits) || parameters_size != sizeof(struct parameters))
        return (Coder *)refuse("the shape or the size of the parameters is wrong");
    Coder *self = (Coder *)PyType_GenericAlloc(type, 0);
    if (!self)
        return NULL;
    enum outcome outcome = NO_MEMORY;
    if ((self->channels = calloc(1, size)))
        outcome = channels_prepare(self->channels, parameters, for_encoder, avx2 && has_avx2, (int)count,
                                   (int)frame_length, integer_bits);
    if (outcome == DONE)
        return self;
    Py_DECREF(self);
    return (Coder *)(outcome == NO_MEMORY ? PyErr_NoMemory() : refuse("the parameters are invalid"));
}

/* Borrow the samples of a page, or of exactly one frame, and take the coder for this call. */
static bool enter(Coder *self, PyObject *array, bool writing, bool one_frame, Py_buffer *view, struct pcm *pcm)
{
    const struct channels *channels = self->channels;
    if (!borrow_pcm(array, (size_t)channels->count, writing ? channels->integer_bits : FOR_READING, view, pcm))
        return false;
    if (!self->busy && (!one_frame || pcm->length == (size_t)channels->frame_length))
        return self->busy = true;
    PyBuffer_Release(view);
    refuse(self->busy ? "two threads are using one coder" : "a packet holds exactly one frame");
    return false;
}

static void leave(Coder *self, Py_buffer *view)
{
    self->busy = false;
    PyBuffer_Release(view);
}

/* ---- The encoder ---- */

static PyObject *create_encoder(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    (void)keywords;
    PyObject *layout;
    struct goal goal;
    int single, fixed_rate, effort;
    if (!PyArg_ParseTuple(args, "O!ppddidi", &PyTuple_Type, &layout, &single, &fixed_rate, &goal.noise_ratio,
                          &goal.noise_floor, &goal.fresh_interval, &goal.decay_per_sample, &effort))
        return NULL;
    if (effort < FAST || effort > BEST || goal.fresh_interval < 0 || !(goal.noise_ratio >= 0 && goal.noise_floor >= 0))
        return refuse("the goal is invalid");
    goal.effort = (enum effort)effort;
    goal.fixed_rate = fixed_rate;
    Coder *self = create(type, layout, sizeof(struct encoder), true);
    if (self) {
        ((struct encoder *)self->channels)->goal = goal;
        ((struct encoder *)self->channels)->single = single;
    }
    return (PyObject *)self;
}

static PyObject *encode(PyObject *object, PyObject *args)
{
    Coder *self = (Coder *)object;
    PyObject *array;
    int is_packet;
    Py_ssize_t capacity;
    Py_buffer view;
    struct pcm in;
    if (!PyArg_ParseTuple(args, "Opn", &array, &is_packet, &capacity))
        return NULL;
    if (capacity < 1 || capacity >= MAX_PAYLOAD_BYTES)
        return refuse("the capacity is out of range");
    if (!enter(self, array, false, is_packet, &view, &in))
        return NULL;
    uint8_t *out = malloc((size_t)capacity);
    size_t size = 0;
    enum outcome outcome = NO_MEMORY;
    if (out) {
        Py_BEGIN_ALLOW_THREADS
        outcome = encode_payload((struct encoder *)self->channels, &in, is_packet, out, (size_t)capacity, &size);
        Py_END_ALLOW_THREADS
    }
    leave(self, &view);
    PyObject *result = outcome == DONE             ? PyBytes_FromStringAndSize((const char *)out, (Py_ssize_t)size)
                       : outcome == BROKEN_PROMISE ? PyLong_FromSize_t(size)
                       : outcome == INVALID        ? refuse("the capacity is too small")
                                                   : PyErr_NoMemory();
    free(out);
    return result;
}

static PyMethodDef encoder_methods[] = {
    {"encode", encode, METH_VARARGS, "Code a page or a packet; or give the sample where the promise fails."},
    {NULL, NULL, 0, NULL},
};
static PyType_Slot encoder_slots[] = {
    {Py_tp_new, (void *)create_encoder},
    {Py_tp_dealloc, (void *)destroy},
    {Py_tp_methods, encoder_methods},
    {0, NULL},
};
PyType_Spec predictive_encoder_spec = {"splinecodec._core.PredictiveEncoder", sizeof(Coder), 0, Py_TPFLAGS_DEFAULT,
                                       encoder_slots};

/* ---- The decoder ---- */

static PyObject *create_decoder(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    (void)keywords;
    PyObject *layout;
    int gives_residual;
    if (!PyArg_ParseTuple(args, "O!p", &PyTuple_Type, &layout, &gives_residual))
        return NULL;
    Coder *self = create(type, layout, sizeof(struct decoder), false);
    if (self)
        ((struct decoder *)self->channels)->gives_residual = gives_residual;
    return (PyObject *)self;
}

static PyObject *decode(PyObject *object, PyObject *args)
{
    Coder *self = (Coder *)object;
    PyObject *array, *result = NULL;
    int is_packet;
    Py_buffer payload, view;
    struct pcm out;
    if (!PyArg_ParseTuple(args, "y*pO", &payload, &is_packet, &array))
        return NULL;
    if (enter(self, array, true, is_packet, &view, &out)) {
        enum outcome outcome;
        Py_BEGIN_ALLOW_THREADS
        outcome = decode_payload((struct decoder *)self->channels, payload.buf, (size_t)payload.len, is_packet, &out);
        Py_END_ALLOW_THREADS
        leave(self, &view);
        result = outcome == NO_MEMORY ? PyErr_NoMemory() : PyBool_FromLong(outcome == DONE);
    }
    PyBuffer_Release(&payload);
    return result;
}

static PyObject *skip(PyObject *object, PyObject *array)
{
    Coder *self = (Coder *)object;
    Py_buffer view;
    struct pcm stand_in;
    if (!enter(self, array, false, true, &view, &stand_in))
        return NULL;
    skip_frame((struct decoder *)self->channels, &stand_in);
    leave(self, &view);
    Py_RETURN_NONE;
}

static PyMethodDef decoder_methods[] = {
    {"decode", decode, METH_VARARGS, "Fill an array from a page or a packet; False if that is invalid."},
    {"skip", skip, METH_O, "Take a frame as that of a lost packet."},
    {NULL, NULL, 0, NULL},
};
static PyType_Slot decoder_slots[] = {
    {Py_tp_new, (void *)create_decoder},
    {Py_tp_dealloc, (void *)destroy},
    {Py_tp_methods, decoder_methods},
    {0, NULL},
};
PyType_Spec predictive_decoder_spec = {"splinecodec._core.PredictiveDecoder", sizeof(Coder), 0, Py_TPFLAGS_DEFAULT,
                                       decoder_slots};
