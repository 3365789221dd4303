// Claim: A two-character command packed in one switch is smaller than nested tests.
// Promise: smaller
// cassay: --input first=64..95 --input second=32..95

#include <stdint.h>

void start(void), stop(void), faster(void), slower(void), save(void), load(void);

// A
void nested(uint8_t first, uint8_t second) {
  if (first == 'M') {
    if (second == '1') start();
    else if (second == '0') stop();
  } else if (first == 'V') {
    if (second == '+') faster();
    else if (second == '-') slower();
  } else if (first == 'E') {
    if (second == 'W') save();
    else if (second == 'R') load();
  }
}

// B
#define PAIR(a, b) ((unsigned)(a) << 8 | (b))

void packed(uint8_t first, uint8_t second) {
  switch (PAIR(first, second)) {
  case PAIR('M', '1'): start(); break;
  case PAIR('M', '0'): stop(); break;
  case PAIR('V', '+'): faster(); break;
  case PAIR('V', '-'): slower(); break;
  case PAIR('E', 'W'): save(); break;
  case PAIR('E', 'R'): load(); break;
  }
}
