// Claim: Swapping the arms of an if matters.
// Promise: matters

#include <stdint.h>

void heat(uint8_t level);
void cool(void);

// A
void high_first(uint8_t level) {
  if (level > 127)
    heat(level);
  else
    cool();
}

// B
void low_first(uint8_t level) {
  if (level <= 127)
    cool();
  else
    heat(level);
}
