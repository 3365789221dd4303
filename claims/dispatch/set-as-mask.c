// Claim: A bit mask beats a switch for a small set.
// Promise: better
// cassay: --input month=0..15

#include <stdbool.h>
#include <stdint.h>

// A
bool with_switch(uint8_t month) {
  switch (month) {
  case 1: case 3: case 5: case 7: case 8: case 10: case 12:
    return true;
  default:
    return false;
  }
}

// B
bool with_mask(uint8_t month) {
  return month <= 12 && (0x15aau >> month & 1);
}
