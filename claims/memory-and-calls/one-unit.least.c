#include <stdint.h>

uint8_t least(uint8_t a, uint8_t b) { return a < b ? a : b; }
