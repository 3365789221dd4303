// Claim: For a sparse truth table, a nested switch is smaller than bytes.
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
bool nested_switch(uint8_t from, uint8_t to) {
  switch (from) {
  case 0: switch (to) { case 1: return true; default: return false; }
  case 1: switch (to) { case 2: case 7: return true; default: return false; }
  case 3: switch (to) { case 0: case 4: return true; default: return false; }
  case 5: switch (to) { case 6: return true; default: return false; }
  case 6: switch (to) { case 3: return true; default: return false; }
  default: return false;
  }
}
