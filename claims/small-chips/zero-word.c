// Claim: Pointing at a zero word is smaller than testing for null.
// Promise: smaller
// Compare: zero-word.c zero-word.pointing.c --api
// cassay: --input channel=0..5

#include <stddef.h>
#include <stdint.h>

static uint8_t offsets[4];
static const uint8_t *current;

void choose(uint8_t channel) {
  current = channel < 4 ? &offsets[channel] : NULL;
}
void calibrate(uint8_t channel, uint8_t offset) {
  offsets[channel & 3] = offset;
}
uint8_t corrected(uint8_t raw) {
  return current ? raw + *current : raw;
}
uint8_t uncorrected(uint8_t raw) {
  return current ? raw - *current : raw;
}
