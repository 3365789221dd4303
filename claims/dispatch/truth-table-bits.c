// Claim: For a sparse truth table, bits are smaller than bytes.
// Promise: smaller
// cassay: --input from=0..7 --input to=0..7

#include <stdbool.h>
#include <stdint.h>

// A
bool byte_table(uint8_t from, uint8_t to) {
  static const bool allowed[8][8] = {
    [0] = {[1] = true},
    [1] = {[2] = true, [7] = true},
    [3] = {[0] = true, [4] = true},
    [5] = {[6] = true},
    [6] = {[3] = true},
  };
  return allowed[from][to];
}

// B
bool bit_table(uint8_t from, uint8_t to) {
  static const uint8_t allowed[8] = {0x02, 0x84, 0x00, 0x11, 0x00, 0x40, 0x08, 0x00};
  return allowed[from] >> to & 1;
}
