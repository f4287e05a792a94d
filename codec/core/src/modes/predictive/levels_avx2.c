#define FOR_AVX2
#include "levels_vector.c"
