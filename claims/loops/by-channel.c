// Claim: Summing interleaved samples by channel beats testing for the first row.
// Promise: better
// cassay: --length sums=CHANNELS

#include <stdint.h>

#define ROWS 8
#define CHANNELS 4

// A
void by_row(uint16_t *restrict sums, const uint16_t samples[ROWS][CHANNELS]) {
  for (uint8_t row = 0; row < ROWS; row++) {
    for (uint8_t channel = 0; channel < CHANNELS; channel++) {
      if (row == 0)
        sums[channel] = 0;
      sums[channel] += samples[row][channel];
    }
  }
}

// B
void by_channel(uint16_t *restrict sums, const uint16_t samples[ROWS][CHANNELS]) {
  for (uint8_t channel = 0; channel < CHANNELS; channel++) {
    uint16_t sum = 0;
    for (uint8_t row = 0; row < ROWS; row++)
      sum += samples[row][channel];
    sums[channel] = sum;
  }
}
