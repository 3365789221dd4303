// Claim: static functions are smaller.
// Promise: smaller
// cassay: --length data=n --input n=1..8
//
// As with --gc-sections, a public copy that nothing calls any more is not counted.

#include <stdint.h>

// A
uint8_t public_step(uint8_t crc, uint8_t byte) {
  crc ^= byte;
  for (uint8_t bit = 0; bit < 8; bit++)
    crc = crc & 0x80 ? (crc << 1) ^ 0x07 : crc << 1;
  return crc;
}

uint8_t with_public(const uint8_t *data, uint8_t n) {
  uint8_t crc = 0;
  for (uint8_t i = 0; i < n; i++)
    crc = public_step(crc, data[i]);
  return crc;
}

// B
static uint8_t static_step(uint8_t crc, uint8_t byte) {
  crc ^= byte;
  for (uint8_t bit = 0; bit < 8; bit++)
    crc = crc & 0x80 ? (crc << 1) ^ 0x07 : crc << 1;
  return crc;
}

uint8_t with_static(const uint8_t *data, uint8_t n) {
  uint8_t crc = 0;
  for (uint8_t i = 0; i < n; i++)
    crc = static_step(crc, data[i]);
  return crc;
}
