/* _core.Encoder: any mode's encoder, as the `FrameEncoder` of _modes/interface.py. */
#include "binding.h"

#include <stdlib.h>

enum { SMALL_PAYLOAD = 2048 }; /* Most packets need no allocation. */

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    (void)keywords;
    Coder *self = create_coder(type, args);
    if (!self)
        return NULL;
    self->destroy_state = self->header.mode->destroy_encoder;
    if ((self->state = self->header.mode->create_encoder(&self->header.setup)))
        return (PyObject *)self;
    return fail_to_create((PyObject *)self, SPLC_ERROR_MEMORY);
}

/* A page has no `real_length`. */
static PyObject *encode(Coder *self, PyObject *array, size_t real_length)
{
    const struct mode *mode = self->header.mode;
    Py_buffer view;
    struct pcm in;
    if (!borrow_samples(self, array, real_length ? ONE_FRAME : ONE_PAGE, false, &view, &in))
        return NULL;
    size_t size =
        real_length ? self->header.info.max_packet_size : mode->max_page_bytes(&self->header.setup, in.length);
    uint8_t small[SMALL_PAYLOAD + PAYLOAD_SLACK], *out = size <= SMALL_PAYLOAD ? small : malloc(size + PAYLOAD_SLACK);
    splc_status status = SPLC_ERROR_MEMORY;
    if (out)
        WITH_CODER(self, status = real_length ? mode->encode_packet(self->state, &in, real_length, out, &size)
                                              : mode->encode_page(self->state, &in, out, &size));
    PyBuffer_Release(&view);
    PyObject *payload = status == SPLC_OK ? PyBytes_FromStringAndSize((const char *)out, (Py_ssize_t)size) : NULL;
    if (out != small)
        free(out);
    if (status == SPLC_OK || status == SPLC_ERROR_MEMORY)
        return status ? PyErr_NoMemory() : payload;
    return raise_made(PyObject_CallFunction(self->explain, "iOn", (int)status, array, (Py_ssize_t)size));
}

static PyObject *encode_page(PyObject *self, PyObject *array)
{
    return encode((Coder *)self, array, 0);
}

static PyObject *encode_packet(PyObject *object, PyObject *const *args, Py_ssize_t count)
{
    Coder *self = (Coder *)object;
    const size_t real_length = count == 2 ? PyLong_AsSize_t(args[1]) : 0;
    if (!real_length || real_length > self->header.info.frame_length || !self->header.mode->encode_packet)
        return refuse("a packet needs a mode that has packets, a frame, and the length of its real samples");
    return encode(self, args[0], real_length);
}

static PyObject *adapt(PyObject *object, PyObject *args)
{
    Coder *self = (Coder *)object;
    const char *name;
    double number;
    if (!PyArg_ParseTuple(args, "sd", &name, &number))
        return NULL;
    splc_status status = SPLC_ERROR_MISUSE;
    if (self->header.mode->adapt)
        WITH_CODER(self, status = self->header.mode->adapt(self->state, name, number));
    return status ? refuse(splc_status_text(status)) : Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {
    {"encode_page", encode_page, METH_O, NULL},
    {"encode_packet", (PyCFunction)(void (*)(void))encode_packet, METH_FASTCALL, NULL},
    {"adapt", adapt, METH_VARARGS, NULL},
    {"encode_records", encode_records, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static PyType_Slot slots[] = {
    {Py_tp_new, (void *)create},
    {Py_tp_dealloc, (void *)destroy_coder},
    {Py_tp_methods, methods},
    {0, NULL},
};
PyType_Spec encoder_spec = {"splinecodec._core.Encoder", sizeof(Coder), 0, Py_TPFLAGS_DEFAULT, slots};
