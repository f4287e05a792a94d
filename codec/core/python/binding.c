#include "binding.h"

#include <string.h>

PyObject *refuse(const char *reason)
{
    PyErr_SetString(PyExc_ValueError, reason);
    return NULL;
}

PyObject *raise_made(PyObject *exception)
{
    if (exception) {
        PyErr_SetObject((PyObject *)Py_TYPE(exception), exception);
        Py_DECREF(exception);
    }
    return NULL;
}

Coder *create_coder(PyTypeObject *type, PyObject *args)
{
    int path, number, subtype, effort;
    struct setup setup;
    Py_ssize_t size;
    PyObject *explain;
    if (!PyArg_ParseTuple(args, "(Iiii)iiy#iO", &setup.shape.sample_rate, &setup.shape.channels,
                          &setup.shape.frame_length, &subtype, &number, &effort, &setup.options, &size, &path,
                          &explain))
        return NULL;
    Coder *self = (Coder *)PyType_GenericAlloc(type, 0);
    if (!self)
        return NULL;
    setup.shape.subtype = (splc_subtype)subtype;
    setup.effort = (enum effort)effort;
    setup.options_size = (size_t)size;
    self->explain = Py_NewRef(explain);
    self->lock = PyThread_allocate_lock();
    splc_status status = SPLC_ERROR_MEMORY;
    if (self->lock)
        WITH_DEFAULT_FLOATS(status = splc_header_pack(&self->stream.header, number, &setup));
    if (status)
        return (Coder *)fail_to_create((PyObject *)self, status);
    self->stream.header.setup.path = MIN(self->stream.header.setup.path, (enum path)path);
    splc_framing_prepare(&self->stream.framing, &self->stream.header);
    return self;
}

PyObject *fail_to_create(PyObject *self, splc_status status)
{
    Py_DECREF(self);
    return status == SPLC_ERROR_MEMORY ? PyErr_NoMemory() : refuse(splc_status_text(status));
}

void destroy_coder(PyObject *object)
{
    Coder *self = (Coder *)object;
    if (self->encoder)
        self->stream.header.mode->destroy_encoder(self->encoder);
    splc_page_decoder_release(&self->stream);
    Py_XDECREF(self->explain);
    free_with_lock(object, self->lock);
}

void free_with_lock(PyObject *self, PyThread_type_lock lock)
{
    PyTypeObject *type = Py_TYPE(self);
    if (lock)
        PyThread_free_lock(lock);
    PyObject_Free(self);
    Py_DECREF(type);
}

static bool find_type(const Py_buffer *view, splc_type *type)
{
    const char *format = view->format + (view->format[0] == '=' || view->format[0] == (PY_LITTLE_ENDIAN ? '<' : '>'));
    if (strlen(format) != 1 || !strchr("hilfd", *format) || (*format == 'l' && view->itemsize != 4))
        return false;
    *type = *format == 'h' ? SPLC_INT16 : *format == 'f' ? SPLC_FLOAT32 : *format == 'd' ? SPLC_FLOAT64 : SPLC_INT32;
    return (uintptr_t)view->buf % MIN((size_t)view->itemsize, sizeof(void *)) == 0;
}

bool borrow_array(PyObject *array, size_t channels, bool writing, Py_buffer *view, struct pcm *pcm)
{
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (writing ? PyBUF_WRITABLE : 0)) < 0)
        return false;
    if (view->ndim == 2 && (size_t)view->shape[1] == channels && find_type(view, &pcm->type)) {
        *pcm = (struct pcm){view->buf, pcm->type, (size_t)view->shape[0], channels};
        return true;
    }
    PyBuffer_Release(view);
    return refuse("the array has the wrong shape, type or alignment");
}

bool borrow_samples(const Coder *self, PyObject *array, enum extent extent, bool writing, Py_buffer *view,
                    struct pcm *pcm)
{
    const splc_info *info = &self->stream.header.info;
    if (!borrow_array(array, (size_t)info->channels, writing, view, pcm))
        return false;
    const bool fits =
        extent == ONE_FRAME ? pcm->length == info->frame_length : pcm->length && pcm->length <= info->page_length;
    if ((fits || extent == ANY_LENGTH) &&
        ((!writing && !self->stream.header.mode->takes_any_float) || pcm->type == info->type))
        return true;
    PyBuffer_Release(view);
    return refuse("the array has the wrong length or type");
}
