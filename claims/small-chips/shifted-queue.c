// Claim: A queue of four elements is smaller as a shifted array than as a ring.
// Promise: smaller
// Compare: shifted-queue.c shifted-queue.array.c --api

#include <stdint.h>

static uint8_t items[4], first, count;

void push(uint8_t value) {
  if (count < 4)
    items[(first + count++) & 3] = value;
}

uint8_t pop(void) {
  if (count == 0)
    return 0;
  uint8_t value = items[first];
  first = (first + 1) & 3;
  count--;
  return value;
}
