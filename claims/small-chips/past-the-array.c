// Claim: A loop that reads one element past its array does no harm.
// Promise: same
//
// The compiler may take it that the loop never gets that far. It then drops the test of i, and the
// loop is endless or always finds something. The assembly shows which.

#include <stdbool.h>

extern int table[4];

// A
bool within(int wanted) {
  for (int i = 0; i < 4; i++) {
    if (table[i] == wanted)
      return true;
  }
  return false;
}

// B
bool one_past(int wanted) {
  for (int i = 0; i <= 4; i++) {
    if (table[i] == wanted)
      return true;
  }
  return false;
}
