// Claim: Keeping a result in a local costs more than calling twice.
// Promise: better

#include <stdint.h>

__attribute__((noinline)) static uint8_t level_of(uint8_t raw) {
  return raw ^ (raw >> 1);
}

// A
uint8_t keep(uint8_t raw) {
  uint8_t level = level_of(raw);
  return level > 100 ? 100 : level;
}

// B
uint8_t ask_again(uint8_t raw) {
  return level_of(raw) > 100 ? 100 : level_of(raw);
}
