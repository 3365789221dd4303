#include <stdint.h>

static uint8_t items[4], count;

void push(uint8_t value) {
  if (count < 4)
    items[count++] = value;
}

uint8_t pop(void) {
  if (count == 0)
    return 0;
  uint8_t value = items[0];
  items[0] = items[1];
  items[1] = items[2];
  items[2] = items[3];
  count--;
  return value;
}
