// Comes before the firmware's sources, and takes away what they promise to do without.
#include <stddef.h>
#include <stdint.h>

#pragma GCC poison int8_t uint8_t int64_t uint64_t float double malloc calloc realloc memcpy memset
