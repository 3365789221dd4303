// Claim: A row length that is a power of two makes indexing cheaper.
// Promise: faster
// cassay: --input row=0..2 --input column=0..10

#include <stdint.h>

// A
static const uint8_t tight[3][11] = {
  {3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5},
  {2, 7, 1, 8, 2, 8, 1, 8, 2, 8, 4},
  {1, 4, 1, 4, 2, 1, 3, 5, 6, 2, 3},
};

uint8_t rows_of_11(uint8_t row, uint8_t column) {
  return tight[row][column];
}

// B
static const uint8_t padded[3][16] = {
  {3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5},
  {2, 7, 1, 8, 2, 8, 1, 8, 2, 8, 4},
  {1, 4, 1, 4, 2, 1, 3, 5, 6, 2, 3},
};

uint8_t rows_of_16(uint8_t row, uint8_t column) {
  return padded[row][column];
}
