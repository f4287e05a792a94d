/* splinecodec._core: libsplc's modes for Python. _core.pyi lists what it offers. */
#include "binding.h"

static struct fingerprint fingerprint_keys;

static PyObject *crc32(PyObject *module, PyObject *args)
{
    (void)module;
    Py_buffer data;
    unsigned int crc;
    if (!PyArg_ParseTuple(args, "y*I", &data, &crc))
        return NULL;
    crc = splc_crc32(splc_best_path(), crc, data.buf, (size_t)data.len);
    PyBuffer_Release(&data);
    return PyLong_FromUnsignedLong(crc);
}

static PyObject *fingerprint_blocks(PyObject *module, PyObject *args)
{
    (void)module;
    Py_buffer data;
    unsigned long long state;
    if (!PyArg_ParseTuple(args, "y*K", &data, &state))
        return NULL;
    state = splc_fingerprint_blocks(&fingerprint_keys, state, data.buf, (size_t)data.len / FINGERPRINT_BLOCK);
    PyBuffer_Release(&data);
    return PyLong_FromUnsignedLongLong(state);
}

static PyObject *set_default_floats(PyObject *module, PyObject *unused)
{
    (void)module, (void)unused;
    return PyLong_FromUnsignedLong(splc_set_default_floats());
}

static PyObject *restore_floats(PyObject *module, PyObject *saved)
{
    (void)module;
    const unsigned long difference = PyLong_AsUnsignedLong(saved);
    if (PyErr_Occurred())
        return NULL;
    splc_restore_floats((uint32_t)difference);
    return Py_NewRef(Py_None);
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
    if (add_type(module, &encoder_spec) < 0 || add_type(module, &decoder_spec) < 0 ||
        add_type(module, &framing_spec) < 0 || add_type(module, &meter_spec) < 0)
        return -1;
    return PyModule_AddIntConstant(module, "BEST_PATH", splc_best_path());
}

static PyModuleDef_Slot slots[] = {
    {Py_mod_exec, (void *)fill_module},
#ifdef Py_GIL_DISABLED
    {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
    {0, NULL},
};
static PyMethodDef functions[] = {
    {"crc32", crc32, METH_VARARGS, NULL},
    {"fingerprint_blocks", fingerprint_blocks, METH_VARARGS, NULL},
    {"set_default_floats", set_default_floats, METH_NOARGS, NULL},
    {"restore_floats", restore_floats, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "splinecodec._core", .m_methods = functions,
                                 .m_slots = slots};

PyMODINIT_FUNC PyInit__core(void)
{
    splc_fingerprint_start(&fingerprint_keys, splc_best_path());
    return PyModuleDef_Init(&definition);
}
