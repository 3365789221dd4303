// Computes, reads and writes memory, and writes a device's register in every eighth round.
#include <stdint.h>

#ifdef __AVR__
#define OUTPUT (*(volatile uint8_t *)0x25)
#else
#define OUTPUT (*(volatile uint32_t *)0x40000000)
#endif

int main(void) {
  uint16_t history[32] = {0};
  uint16_t state = 1;
  for (uint8_t round = 0;; round++) {
    state ^= state << 7;
    state ^= state >> 9;
    state ^= state << 8;
    history[round % 32] += state;
    if (round % 8 == 0) OUTPUT = history[state % 32];
  }
}
