// Claim: For a sparse truth table, one flat switch is smaller than a nested one.
// Promise: smaller
// cassay: --input from=0..7 --input to=0..7

#include <stdbool.h>
#include <stdint.h>

// A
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

// B
bool flat_switch(uint8_t from, uint8_t to) {
  switch (8 * from + to) {
  case 8 * 0 + 1:
  case 8 * 1 + 2: case 8 * 1 + 7:
  case 8 * 3 + 0: case 8 * 3 + 4:
  case 8 * 5 + 6:
  case 8 * 6 + 3:
    return true;
  default:
    return false;
  }
}
