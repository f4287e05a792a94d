#define FOR_AVX2
#include "shaped_trellis_vector.c"
