#define FOR_AVX2
#include "filter_vector.c"
