/* Little-endian fields, and a run of bytes that grows. */
#ifndef SPLC_BYTES_H
#define SPLC_BYTES_H

#include "common.h"

#include <stdlib.h>
#include <string.h>

INLINE bool is_little_endian(void)
{
    const uint16_t one = 1;
    return *(const uint8_t *)&one;
}

INLINE uint64_t load_le(const uint8_t *p, int size)
{
    uint64_t value = 0;
    for (int i = 0; i < size; i++)
        value |= (uint64_t)p[i] << 8 * i;
    return value;
}

/* Each `store` returns the end of its field. */
INLINE uint8_t *store_le(uint8_t *p, uint64_t value, int size)
{
    for (int i = 0; i < size; i++)
        p[i] = (uint8_t)(value >> 8 * i);
    return p + size;
}

INLINE float load_f32(const uint8_t *p)
{
    const uint32_t bits = (uint32_t)load_le(p, 4);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE double load_f64(const uint8_t *p)
{
    const uint64_t bits = load_le64(p);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE uint8_t *store_f32(uint8_t *p, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return store_le(p, bits, 4);
}

INLINE uint8_t *store_f64(uint8_t *p, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return store_le(p, bits, 8);
}

/* It starts as zeros. Free `data`. */
struct bytes {
    uint8_t *data;
    size_t size, room;
};

/* Make room for `more` bytes after the `size` that it holds; false if memory runs out. */
INLINE bool bytes_reserve(struct bytes *bytes, size_t more)
{
    if (bytes->data && more <= bytes->room - bytes->size)
        return true;
    if (bytes->size > SIZE_MAX / 4 || more > SIZE_MAX / 4)
        return false;
    const size_t room = bytes->size + bytes->size / 2 + MAX(more, 1);
    uint8_t *data = realloc(bytes->data, room);
    if (data)
        *bytes = (struct bytes){data, bytes->size, room};
    return data;
}

INLINE bool bytes_append(struct bytes *bytes, const void *data, size_t size)
{
    if (!bytes_reserve(bytes, size))
        return false;
    if (size)
        memcpy(bytes->data + bytes->size, data, size);
    bytes->size += size;
    return true;
}

#endif
