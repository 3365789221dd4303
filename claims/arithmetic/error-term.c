// Claim: Stepping an error term beats multiplying and dividing for each point.
// Promise: faster
// cassay: --input width=32..64 --input height=0..32

#include <stdint.h>

void plot(uint8_t x, uint8_t y);

// A
void divide_each(uint8_t width, uint8_t height) {
  for (uint8_t x = 0; x < width; x++)
    plot(x, (unsigned)x * height / width);
}

// B
void step_error(uint8_t width, uint8_t height) {
  uint8_t y = 0, error = 0;
  for (uint8_t x = 0; x < width; x++) {
    plot(x, y);
    error += height;
    if (error >= width) {
      error -= width;
      y++;
    }
  }
}
