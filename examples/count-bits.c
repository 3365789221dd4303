// Two ways to count the set bits of a word. Do they agree, and which is better?
#include <stdint.h>

int count_by_loop(uint32_t x) {
  int count = 0;
  for (; x != 0; x >>= 1) count += x & 1;
  return count;
}

int count_in_parallel(uint32_t x) {
  x -= x >> 1 & 0x55555555;
  x = (x & 0x33333333) + (x >> 2 & 0x33333333);
  return ((x + (x >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
}
