#include <stdint.h>

static const uint8_t squares[16] = {
  0, 1, 4, 9, 16, 25, 36, 49, 64, 81, 100, 121, 144, 169, 196, 225,
};

void set_up(void) {}

uint8_t square(uint8_t x) { return squares[x]; }
