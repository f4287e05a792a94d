#define FOR_AVX2
#include "rows_vector.c"
