/* _core.Decoder: any mode's decoder, as the `FrameDecoder` of _modes/interface.py. */
#include "binding.h"

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    (void)keywords;
    Coder *self = create_coder(type, args);
    if (!self)
        return NULL;
    if (splc_page_decoder_make_frames(&self->stream) == SPLC_OK)
        return (PyObject *)self;
    return fail_to_create((PyObject *)self, SPLC_ERROR_MEMORY);
}

enum work { PAGE, PACKET, RESIDUAL };

static splc_status run(const Coder *self, enum work work, const struct page *page)
{
    const struct mode *mode = self->stream.header.mode;
    if (work == PACKET)
        return mode->decode_packet ? mode->decode_packet(self->stream.frames, page->payload, page->size, &page->out)
                                   : SPLC_ERROR_PAYLOAD;
    if (!page->size || (work == RESIDUAL && (!mode->decode_residual || page->out.type != SPLC_FLOAT64 ||
                                             page->out.length > self->stream.header.info.page_length)))
        return SPLC_ERROR_PAYLOAD;
    return (work == PAGE ? mode->decode_page : mode->decode_residual)(self->stream.frames, page);
}

static PyObject *decode(Coder *self, PyObject *args, enum work work)
{
    PyObject *array;
    Py_buffer payload, view;
    if (!PyArg_ParseTuple(args, "y*O", &payload, &array))
        return NULL;
    struct page page = {payload.buf, (size_t)payload.len, {0}};
    const bool borrowed =
        work == RESIDUAL ? borrow_array(array, (size_t)self->stream.header.info.channels, true, &view, &page.out)
                         : borrow_samples(self, array, work == PACKET ? ONE_FRAME : ONE_PAGE, true, &view, &page.out);
    splc_status status = SPLC_ERROR_MISUSE;
    if (borrowed) {
        WITH_CODER(self, status = run(self, work, &page));
        PyBuffer_Release(&view);
    }
    PyBuffer_Release(&payload);
    if (!borrowed || status == SPLC_ERROR_MEMORY)
        return borrowed ? PyErr_NoMemory() : NULL;
    if (work == RESIDUAL || status == SPLC_OK)
        return work == RESIDUAL ? PyBool_FromLong(status == SPLC_OK) : Py_NewRef(Py_None);
    return raise_made(PyObject_CallFunction(self->explain, "nnO", (Py_ssize_t)page.size, (Py_ssize_t)page.out.length,
                                            work == PACKET ? Py_True : Py_False));
}

static PyObject *decode_page(PyObject *self, PyObject *args)
{
    return decode((Coder *)self, args, PAGE);
}

static PyObject *decode_packet(PyObject *self, PyObject *args)
{
    return decode((Coder *)self, args, PACKET);
}

static PyObject *decode_residual(PyObject *self, PyObject *args)
{
    return decode((Coder *)self, args, RESIDUAL);
}

/* `views` takes the two buffers that the part borrows. */
static bool borrow_part(const Coder *self, PyObject *tuple, Py_buffer *views, splc_part *part)
{
    PyObject *array;
    unsigned long long skip;
    struct pcm out;
    if (!tuple || !PyArg_ParseTuple(tuple, "y*KO", &views[0], &skip, &array))
        return false;
    if (!borrow_array(array, (size_t)self->stream.header.info.channels, true, &views[1], &out)) {
        PyBuffer_Release(&views[0]);
        return false;
    }
    *part = (splc_part){views[0].buf, (size_t)views[0].len, skip, out.length, out.data, out.type};
    return true;
}

static PyObject *decode_parts(PyObject *object, PyObject *tuples)
{
    Coder *self = (Coder *)object;
    const Py_ssize_t count = PyTuple_Size(tuples);
    if (count < 0)
        return NULL;
    splc_part *parts = PyMem_New(splc_part, count);
    Py_buffer *views = PyMem_New(Py_buffer, 2 * count);
    splc_status status = SPLC_ERROR_MEMORY;
    Py_ssize_t n = 0;
    while (parts && views && n < count && borrow_part(self, PyTuple_GetItem(tuples, n), &views[2 * n], &parts[n]))
        n++;
    if (n == count)
        WITH_CODER(self, status = splc_page_decoder_decode(&self->stream, parts, (size_t)count));
    for (Py_ssize_t i = 0; i < 2 * n; i++)
        PyBuffer_Release(&views[i]);
    PyMem_Free(parts);
    PyMem_Free(views);
    if (status == SPLC_ERROR_MEMORY)
        return PyErr_Occurred() ? NULL : PyErr_NoMemory();
    return PyBool_FromLong(status == SPLC_OK);
}

static PyObject *fill_gap(PyObject *object, PyObject *args)
{
    Coder *self = (Coder *)object;
    PyObject *array, *result = NULL;
    Py_buffer following, view;
    struct pcm out;
    if (!PyArg_ParseTuple(args, "z*O", &following, &array))
        return NULL;
    if (borrow_samples(self, array, ONE_FRAME, true, &view, &out)) {
        bool filled = false;
        if (self->stream.header.mode->fill_gap)
            WITH_CODER(self, filled = self->stream.header.mode->fill_gap(self->stream.frames, following.buf,
                                                                         (size_t)following.len, &out));
        PyBuffer_Release(&view);
        result = PyBool_FromLong(filled);
    }
    PyBuffer_Release(&following);
    return result;
}

static PyObject *is_paused(PyObject *object, PyObject *unused)
{
    (void)unused;
    Coder *self = (Coder *)object;
    bool paused = false;
    if (self->stream.header.mode->is_paused)
        WITH_CODER(self, paused = self->stream.header.mode->is_paused(self->stream.frames));
    return PyBool_FromLong(paused);
}

static PyObject *skip_packet(PyObject *object, PyObject *array)
{
    Coder *self = (Coder *)object;
    Py_buffer view;
    struct pcm stand_in;
    if (!borrow_samples(self, array, ONE_FRAME, false, &view, &stand_in))
        return NULL;
    if (self->stream.header.mode->skip_packet)
        WITH_CODER(self, self->stream.header.mode->skip_packet(self->stream.frames, &stand_in));
    PyBuffer_Release(&view);
    return Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {
    {"decode_page", decode_page, METH_VARARGS, NULL},
    {"decode_packet", decode_packet, METH_VARARGS, NULL},
    {"decode_residual", decode_residual, METH_VARARGS, NULL},
    {"fill_gap", fill_gap, METH_VARARGS, NULL},
    {"is_paused", is_paused, METH_NOARGS, NULL},
    {"skip_packet", skip_packet, METH_O, NULL},
    {"decode_parts", decode_parts, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};
static PyType_Slot slots[] = {
    {Py_tp_new, (void *)create},
    {Py_tp_dealloc, (void *)destroy_coder},
    {Py_tp_methods, methods},
    {0, NULL},
};
PyType_Spec decoder_spec = {"splinecodec._core.Decoder", sizeof(Coder), 0, Py_TPFLAGS_DEFAULT, slots};
