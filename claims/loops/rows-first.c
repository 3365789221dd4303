// Claim: Rows first beats columns first.
// Promise: faster

#include <stdint.h>

// Larger than the first cache where there is one, and small enough for a microcontroller elsewhere.
#ifdef __linux__
#define SIDE 256
#else
#define SIDE 16
#endif

// A
unsigned columns_first(const uint8_t grid[SIDE][SIDE]) {
  unsigned sum = 0;
  for (unsigned column = 0; column < SIDE; column++) {
    for (unsigned row = 0; row < SIDE; row++)
      sum += grid[row][column];
  }
  return sum;
}

// B
unsigned rows_first(const uint8_t grid[SIDE][SIDE]) {
  unsigned sum = 0;
  for (unsigned row = 0; row < SIDE; row++) {
    for (unsigned column = 0; column < SIDE; column++)
      sum += grid[row][column];
  }
  return sum;
}
