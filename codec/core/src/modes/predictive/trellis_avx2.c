#define FOR_AVX2
#include "trellis_vector.c"
