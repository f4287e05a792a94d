#define FOR_AVX2
#include "shorts_vector.c"
