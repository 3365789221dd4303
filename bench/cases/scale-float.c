#include <stdint.h>

uint16_t with_float(uint8_t level) {
  return (uint16_t)(level * 2.75f);
}

uint16_t with_integers(uint8_t level) {
  return level * 11u / 4;
}
