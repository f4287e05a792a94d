/* Takes the functions that libsplc needs of <math.h> from JavaScript's Math, which saves a sixth of the module.
 *
 * Their last bit differs between browsers, as it does between C libraries. So no decoder's samples depend on them.
 */
#include <math.h>

#define IN_MATH(name) __attribute__((import_module("Math"), import_name(#name)))
#define FROM_MATH(name)                       \
    IN_MATH(name) double math_##name(double); \
    double name(double x)                     \
    {                                         \
        return math_##name(x);                \
    }

FROM_MATH(cos)
FROM_MATH(exp)
FROM_MATH(expm1)
FROM_MATH(log)
FROM_MATH(log10)
FROM_MATH(log1p)
FROM_MATH(log2)
FROM_MATH(sin)

IN_MATH(pow) double math_pow(double, double);

double pow(double base, double exponent)
{
    return math_pow(base, exponent);
}

double exp2(double exponent)
{
    return math_pow(2, exponent);
}
