// The parity of a word, bit by bit and by folding.
#include <stdint.h>

unsigned a(uint64_t x) {
  unsigned odd = 0;
  for (int i = 0; i < 64; i++) odd ^= (x >> i) & 1;
  return odd;
}
unsigned b(uint64_t x) {
  x ^= x >> 32; x ^= x >> 16; x ^= x >> 8; x ^= x >> 4; x ^= x >> 2; x ^= x >> 1;
  return x & 1;
}
