/* splinecodec._core: the per-sample loops. _core.pyi lists what it offers. */
#include "binding.h"

#include <string.h>

#include "base/crc.h"

bool has_avx2;

PyObject *refuse(const char *reason)
{
    PyErr_SetString(PyExc_ValueError, reason);
    return NULL;
}

void free_object(PyObject *self)
{
    PyTypeObject *type = Py_TYPE(self);
    PyObject_Free(self);
    Py_DECREF(type);
}

bool shape_is_valid(Py_ssize_t channels, Py_ssize_t frame_length, int integer_bits)
{
    return channels >= 1 && channels <= MAX_CHANNELS && frame_length >= 1 &&
           frame_length <= MAX_PAGE_SAMPLES / channels && integer_bits >= 0 && integer_bits <= 32;
}

static bool find_type(const Py_buffer *view, enum pcm_type *type)
{
    const char *format = view->format + (view->format[0] == '=' || view->format[0] == (PY_LITTLE_ENDIAN ? '<' : '>'));
    if (strlen(format) != 1 || !strchr("hilfd", *format) || (*format == 'l' && view->itemsize != 4))
        return false;
    *type = *format == 'h' ? PCM_INT16 : *format == 'f' ? PCM_FLOAT32 : *format == 'd' ? PCM_FLOAT64 : PCM_INT32;
    return (uintptr_t)view->buf % (size_t)view->itemsize == 0;
}

bool borrow_pcm(PyObject *array, size_t channels, int integer_bits, Py_buffer *view, struct pcm *pcm)
{
    const bool writing = integer_bits != FOR_READING;
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (writing ? PyBUF_WRITABLE : 0)) < 0)
        return false;
    if (view->ndim == 2 && (size_t)view->shape[1] == channels &&
        (size_t)view->shape[0] <= MAX_PAGE_SAMPLES / channels && find_type(view, &pcm->type)) {
        const bool integer = pcm->type == PCM_INT16 || pcm->type == PCM_INT32;
        if (!writing || (integer ? integer_bits >= 8 && integer_bits <= 8 * view->itemsize : !integer_bits)) {
            pcm->data = view->buf;
            pcm->length = (size_t)view->shape[0];
            pcm->channels = channels;
            return true;
        }
    }
    PyBuffer_Release(view);
    refuse("the array has the wrong shape, type or alignment");
    return false;
}

static PyObject *crc32(PyObject *module, PyObject *args)
{
    (void)module;
    Py_buffer data;
    unsigned int crc;
    if (!has_avx2)
        return refuse("this processor has no AVX2");
    if (!PyArg_ParseTuple(args, "y*I", &data, &crc))
        return NULL;
    crc = crc32_avx2(crc, data.buf, (size_t)data.len);
    PyBuffer_Release(&data);
    return PyLong_FromUnsignedLong(crc);
}

static int add_type(PyObject *module, PyType_Spec *spec)
{
    PyObject *type = PyType_FromSpec(spec);
    if (!type)
        return -1;
    const int status = PyModule_AddType(module, (PyTypeObject *)type);
    Py_DECREF(type);
    return status;
}

static int fill_module(PyObject *module)
{
    has_avx2 = cpu_has_avx2();
    if (add_type(module, &direct_spec) < 0 || add_type(module, &predictive_encoder_spec) < 0 ||
        add_type(module, &predictive_decoder_spec) < 0)
        return -1;
    return PyModule_AddObjectRef(module, "HAS_AVX2", has_avx2 ? Py_True : Py_False);
}

static PyModuleDef_Slot slots[] = {{Py_mod_exec, (void *)fill_module}, {0, NULL}};
static PyMethodDef functions[] = {{"crc32", crc32, METH_VARARGS, "As zlib.crc32."}, {NULL, NULL, 0, NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "splinecodec._core", .m_methods = functions,
                                 .m_slots = slots};

PyMODINIT_FUNC PyInit__core(void)
{
    return PyModuleDef_Init(&definition);
}
