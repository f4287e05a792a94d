#define FOR_AVX2
#include "meter_vector.c"
