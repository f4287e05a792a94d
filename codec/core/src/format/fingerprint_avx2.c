#define FOR_AVX2
#include "fingerprint_vector.c"
