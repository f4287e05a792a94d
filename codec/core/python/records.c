/* Many pages at a time, with their records, for the price of one call from Python. */
#include "binding.h"

static splc_status encode_all(Coder *self, const struct pcm *in, size_t page_length, uint64_t position,
                              struct bytes *out)
{
    splc_status status = SPLC_OK;
    struct record record;
    for (size_t start = 0; !status && start < in->length; start += page_length) {
        const struct pcm page = pcm_part(in, start, MIN(page_length, in->length - start));
        status = splc_append_page(&self->framing, self->state, &page, position + start, out, &record);
    }
    return status;
}

PyObject *encode_records(PyObject *object, PyObject *args)
{
    Coder *self = (Coder *)object;
    PyObject *array;
    Py_ssize_t page_length;
    unsigned long long position;
    Py_buffer view;
    struct pcm in;
    if (!PyArg_ParseTuple(args, "OnK", &array, &page_length, &position))
        return NULL;
    if (page_length < 1 || (size_t)page_length > self->header.info.page_length)
        return refuse("the page length is out of range");
    if (!borrow_samples(self, array, ANY_LENGTH, false, &view, &in))
        return NULL;
    /* With room for the largest pages that there may be, `out` never grows, and can be Python's own memory. */
    const size_t pages = in.length / (size_t)page_length + 1;
    const size_t each = FRAMING_BYTES + self->header.mode->max_page_bytes(&self->header.setup,
                                                                          MIN((size_t)page_length, MAX(in.length, 1)));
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

/* Whether a whole page's record starts at `at`. Its CRC is not looked at. */
static bool page_at(const struct framing *framing, const Py_buffer *data, size_t at, struct record *record)
{
    const size_t left = (size_t)data->len - at;
    return left >= FRAMING_BYTES && splc_read_head(framing, (const uint8_t *)data->buf + at, record) &&
           record->kind == PAGE_RECORD && record->size <= left - FRAMING_BYTES;
}

static bool decode_all(Coder *self, const Py_buffer *data, const struct pcm *out)
{
    size_t at = 0, filled = 0;
    while (filled < out->length) {
        struct page pages[4 * PAGES_IN_STEP];
        size_t count = 0;
        struct record record;
        while (count < sizeof pages / sizeof *pages && page_at(&self->framing, data, at, &record) &&
               record.length <= out->length - filled) {
            pages[count++] = (struct page){record.payload, record.size, pcm_part(out, filled, record.length)};
            at += FRAMING_BYTES + record.size;
            filled += record.length;
        }
        if (!count || splc_decode_pages(self->header.mode, self->state, pages, count))
            return false;
    }
    return at == (size_t)data->len;
}

PyObject *decode_records(PyObject *object, PyObject *args)
{
    Coder *self = (Coder *)object;
    PyObject *array, *result = NULL;
    Py_buffer data, view;
    struct pcm out;
    if (!PyArg_ParseTuple(args, "y*O", &data, &array))
        return NULL;
    if (borrow_samples(self, array, ANY_LENGTH, true, &view, &out)) {
        bool valid;
        WITH_CODER(self, valid = decode_all(self, &data, &out));
        PyBuffer_Release(&view);
        result = PyBool_FromLong(valid);
    }
    PyBuffer_Release(&data);
    return result;
}

/* ---- _core.Scanner: a header with no coder ---- */

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    (void)keywords;
    return (PyObject *)create_coder(type, args);
}

static PyObject *scan(PyObject *object, PyObject *args)
{
    const struct framing *framing = &((Coder *)object)->framing;
    Py_buffer data;
    unsigned long long position, wanted;
    if (!PyArg_ParseTuple(args, "y*KK", &data, &position, &wanted))
        return NULL;
    size_t at = 0;
    unsigned long long length = 0;
    struct record record;
    Py_BEGIN_ALLOW_THREADS
    while (length < wanted && page_at(framing, &data, at, &record) && record.position == position + length &&
           splc_record_is_intact(framing, &record)) {
        at += FRAMING_BYTES + record.size;
        length += record.length;
    }
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&data);
    return Py_BuildValue("nK", (Py_ssize_t)at, length);
}

static PyMethodDef methods[] = {{"scan", scan, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static PyType_Slot slots[] = {
    {Py_tp_new, (void *)create},
    {Py_tp_dealloc, (void *)destroy_coder},
    {Py_tp_methods, methods},
    {0, NULL},
};
PyType_Spec scanner_spec = {"splinecodec._core.Scanner", sizeof(Coder), 0, Py_TPFLAGS_DEFAULT, slots};
