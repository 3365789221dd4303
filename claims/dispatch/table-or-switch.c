// Claim: A table is smaller than a switch.
// Promise: smaller
// cassay: --input digit=0..11

#include <stdint.h>

// A
uint8_t with_switch(uint8_t digit) {
  switch (digit) {
  case 0: return 0x3f;
  case 1: return 0x06;
  case 2: return 0x5b;
  case 3: return 0x4f;
  case 4: return 0x66;
  case 5: return 0x6d;
  case 6: return 0x7d;
  case 7: return 0x07;
  case 8: return 0x7f;
  case 9: return 0x6f;
  default: return 0;
  }
}

// B
uint8_t with_table(uint8_t digit) {
  static const uint8_t segments[] = {0x3f, 0x06, 0x5b, 0x4f, 0x66, 0x6d, 0x7d, 0x07, 0x7f, 0x6f};
  return digit < 10 ? segments[digit] : 0;
}
