#include "crc.h"

#include "bytes.h"

/* The remainder of a byte is the sum of those of its bits. That of the highest is the polynomial. */
#define WITH_BIT_0(r) r, r ^ 0x77073096u
#define WITH_BIT_1(r) WITH_BIT_0(r), WITH_BIT_0(r ^ 0xEE0E612Cu)
#define WITH_BIT_2(r) WITH_BIT_1(r), WITH_BIT_1(r ^ 0x076DC419u)
#define WITH_BIT_3(r) WITH_BIT_2(r), WITH_BIT_2(r ^ 0x0EDB8832u)
#define WITH_BIT_4(r) WITH_BIT_3(r), WITH_BIT_3(r ^ 0x1DB71064u)
#define WITH_BIT_5(r) WITH_BIT_4(r), WITH_BIT_4(r ^ 0x3B6E20C8u)
#define WITH_BIT_6(r) WITH_BIT_5(r), WITH_BIT_5(r ^ 0x76DC4190u)
static const uint32_t remainders[256] = {WITH_BIT_6(0), WITH_BIT_6(0xEDB88320u)};

static uint32_t divide_bytes(uint32_t remainder, const uint8_t *data, size_t size)
{
    for (size_t i = 0; i < size; i++)
        remainder = remainder >> 8 ^ remainders[(remainder ^ data[i]) & 0xFF];
    return remainder;
}

/* y^300 + y^155 + y^117 + y^89 + 1 is a multiple of the polynomial, also for y = x^8. So a byte may be replaced by four
 * copies of it, 145, 183, 211 and 300 bytes later. That leaves SPAN bytes to divide, and vectorises on any machine. */
enum { SPAN = 300, CHUNK = 4096 };

INLINE uint8_t copies_onto(const uint8_t *place)
{
    return place[-145] ^ place[-183] ^ place[-211] ^ place[-SPAN];
}

static uint32_t divide_by_multiple(uint32_t remainder, const uint8_t *restrict data, size_t size)
{
    uint8_t window[SPAN + CHUNK], *const moved = window + SPAN;
    memset(window, 0, SPAN);
    store_le(window, remainder, 4); /* Its one copy falls on the first four bytes. */
    for (size_t left = size - SPAN, n; left; left -= n, data += n) {
        n = MIN(left, CHUNK);
        for (size_t i = 0; i < n; i++)
            moved[i] = data[i] ^ copies_onto(moved + i);
        memmove(window, window + n, SPAN);
    }
    uint8_t last[SPAN];
    memset(moved, 0, SPAN);
    for (size_t i = 0; i < SPAN; i++)
        last[i] = data[i] ^ copies_onto(moved + i);
    return divide_bytes(0, last, SPAN);
}

uint32_t splc_crc32(enum path path, uint32_t crc, const uint8_t *data, size_t size)
{
    uint32_t remainder = ~crc;
    size_t done = 0;
    if (SPLC_X86 && size >= FOLDED_LEAST && path != PLAIN_PATH && splc_cpu_has(CPU_CLMUL)) {
        uint8_t folded[FOLDED_BYTES];
        splc_crc_fold_x86(remainder, data, done = size - size % FOLDED_BYTES, folded);
        remainder = divide_bytes(0, folded, FOLDED_BYTES);
    } else if (SPLC_NEON && path != PLAIN_PATH && splc_cpu_has(CPU_CRC32)) {
        remainder = splc_crc_divide_arm(remainder, data, size / 8);
        done = size - size % 8;
    } else if (size > SPAN) {
        return ~divide_by_multiple(remainder, data, size);
    }
    return ~divide_bytes(remainder, data + done, size - done);
}
