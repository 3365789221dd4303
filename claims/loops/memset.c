// Claim: memset beats a loop.
// Promise: better
// cassay: --length data=n --input n=1..64

#include <stddef.h>
#include <stdint.h>
#include <string.h>

// A
void with_loop(uint8_t *data, size_t n) {
  for (size_t i = 0; i < n; i++)
    data[i] = 0;
}

// B
void with_memset(uint8_t *data, size_t n) { memset(data, 0, n); }
