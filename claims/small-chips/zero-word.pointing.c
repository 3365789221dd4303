#include <stdint.h>

static uint8_t offsets[4];
static const uint8_t zero = 0;
static const uint8_t *current = &zero;

void choose(uint8_t channel) {
  current = channel < 4 ? &offsets[channel] : &zero;
}
void calibrate(uint8_t channel, uint8_t offset) {
  offsets[channel & 3] = offset;
}
uint8_t corrected(uint8_t raw) { return raw + *current; }
uint8_t uncorrected(uint8_t raw) { return raw - *current; }
