// Claim: static const beats a local array that is initialised.
// Promise: better
// cassay: --input month=0..11

#include <stdint.h>

// A
uint8_t local(uint8_t month) {
  uint8_t days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  return days[month];
}

// B
uint8_t static_const(uint8_t month) {
  static const uint8_t days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  return days[month];
}
