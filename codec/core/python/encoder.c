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
    WITH_DEFAULT_FLOATS(self->encoder = self->stream.header.mode->create_encoder(&self->stream.header.setup));
    if (self->encoder)
        return (PyObject *)self;
    return fail_to_create((PyObject *)self, SPLC_ERROR_MEMORY);
}

/* A page has no `real_length`. */
static PyObject *encode(Coder *self, PyObject *array, size_t real_length)
{
    const struct mode *mode = self->stream.header.mode;
    Py_buffer view;
    struct pcm in;
    if (!borrow_samples(self, array, real_length ? ONE_FRAME : ONE_PAGE, false, &view, &in))
        return NULL;
    size_t size = real_length ? self->stream.header.info.max_packet_size
                              : mode->max_page_bytes(&self->stream.header.setup, in.length);
    uint8_t small[SMALL_PAYLOAD + PAYLOAD_SLACK], *out = size <= SMALL_PAYLOAD ? small : malloc(size + PAYLOAD_SLACK);
    splc_status status = SPLC_ERROR_MEMORY;
    if (out)
        WITH_CODER(self, status = real_length ? mode->encode_packet(self->encoder, &in, real_length, out, &size)
                                              : mode->encode_page(self->encoder, &in, out, &size));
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
    if (!real_length || real_length > self->stream.header.info.frame_length || !self->stream.header.mode->encode_packet)
        return refuse("a packet needs a mode that has packets, a frame, and the length of its real samples");
    return encode(self, args[0], real_length);
}

static splc_status encode_all(Coder *self, const struct pcm *in, size_t page_length, uint64_t position,
                              struct bytes *out)
{
    splc_status status = SPLC_OK;
    for (size_t start = 0; !status && start < in->length; start += page_length) {
        const struct pcm page = pcm_part(in, start, MIN(page_length, in->length - start));
        status = splc_append_page(&self->stream.framing, self->encoder, &page, position + start, out);
    }
    return status;
}

static PyObject *encode_records(PyObject *object, PyObject *args)
{
    Coder *self = (Coder *)object;
    PyObject *array;
    Py_ssize_t page_length;
    unsigned long long position;
    Py_buffer view;
    struct pcm in;
    if (!PyArg_ParseTuple(args, "OnK", &array, &page_length, &position))
        return NULL;
    if (page_length < 1 || (size_t)page_length > self->stream.header.info.page_length)
        return refuse("the page length is out of range");
    if (!borrow_samples(self, array, ANY_LENGTH, false, &view, &in))
        return NULL;
    /* With room for the largest pages that there may be, `out` never grows, and can be Python's own memory. */
    const size_t pages = in.length / (size_t)page_length + 1;
    const size_t each = FRAMING_BYTES + self->stream.header.mode->max_page_bytes(
                                            &self->stream.header.setup, MIN((size_t)page_length, MAX(in.length, 1)));
    PyObject *room = pages < PY_SSIZE_T_MAX / 2 / each
                         ? PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)(pages * each + PAYLOAD_SLACK))
                         : PyErr_NoMemory();
    if (room) {
        struct bytes out = {(uint8_t *)PyByteArray_AsString(room), 0, pages * each + PAYLOAD_SLACK};
        splc_status status;
        WITH_CODER(self, status = encode_all(self, &in, (size_t)page_length, position, &out));
        if (PyByteArray_Resize(room, status ? 0 : (Py_ssize_t)out.size) < 0)
            Py_CLEAR(room);
    }
    PyBuffer_Release(&view);
    return room;
}

static PyObject *adapt(PyObject *object, PyObject *args)
{
    Coder *self = (Coder *)object;
    const char *name;
    double number;
    if (!PyArg_ParseTuple(args, "sd", &name, &number))
        return NULL;
    splc_status status = SPLC_ERROR_MISUSE;
    if (self->stream.header.mode->adapt)
        WITH_CODER(self, status = self->stream.header.mode->adapt(self->encoder, name, number));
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
