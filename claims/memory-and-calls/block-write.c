// Claim: One block write beats many small ones.
// Promise: faster

#include <stdint.h>
#include <stdio.h>

// A
void byte_by_byte(const uint8_t data[32]) {
  for (uint8_t i = 0; i < 32; i++)
    fwrite(&data[i], 1, 1, stdout);
}

// B
void at_once(const uint8_t data[32]) { fwrite(data, 1, 32, stdout); }
