/* _core.Framing: libsplc's loops over many records, for `Framing` in _format/records.py. */
#include "binding.h"

#include "format/seek_table.h"

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    (void)keywords;
    return (PyObject *)create_coder(type, args);
}

static PyObject *find_pages(PyObject *self, PyObject *args)
{
    Py_buffer data;
    unsigned long long position, wanted;
    if (!PyArg_ParseTuple(args, "y*KK", &data, &position, &wanted))
        return NULL;
    size_t size;
    uint64_t length;
    Py_BEGIN_ALLOW_THREADS
    size = splc_page_decoder_find(&((Coder *)self)->stream, data.buf, (size_t)data.len, position, wanted, &length);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&data);
    return Py_BuildValue("nK", (Py_ssize_t)size, (unsigned long long)length);
}

static PyObject *add_to_check(PyObject *self, PyObject *args)
{
    (void)self;
    Py_buffer records;
    unsigned int check;
    if (!PyArg_ParseTuple(args, "y*I", &records, &check))
        return NULL;
    check = splc_add_to_check(check, records.buf, (size_t)records.len);
    PyBuffer_Release(&records);
    return PyLong_FromUnsignedLong(check);
}

static PyObject *seek_points(PyObject *self, PyObject *args)
{
    (void)self;
    Py_buffer records;
    unsigned long long offset, next_offset;
    if (!PyArg_ParseTuple(args, "y*KK", &records, &offset, &next_offset))
        return NULL;
    struct seek_table table = {.next_offset = next_offset};
    PyObject *result =
        bytes_reserve(&table.points, 0) && splc_note_pages(&table, records.buf, (size_t)records.len, offset)
            ? Py_BuildValue("y#K", table.points.data, (Py_ssize_t)table.points.size,
                            (unsigned long long)table.next_offset)
            : PyErr_NoMemory();
    free(table.points.data);
    PyBuffer_Release(&records);
    return result;
}

static PyMethodDef methods[] = {
    {"find_pages", find_pages, METH_VARARGS, NULL},
    {"add_to_check", add_to_check, METH_VARARGS, NULL},
    {"seek_points", seek_points, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static PyType_Slot slots[] = {
    {Py_tp_new, (void *)create},
    {Py_tp_dealloc, (void *)destroy_coder},
    {Py_tp_methods, methods},
    {0, NULL},
};
PyType_Spec framing_spec = {"splinecodec._core.Framing", sizeof(Coder), 0, Py_TPFLAGS_DEFAULT, slots};
