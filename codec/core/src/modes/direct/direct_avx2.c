#define FOR_AVX2
#include "direct_vector.c"
