// Claim: Duff's device wins, as a fill.
// Promise: faster
// cassay: --length to=n --input n=1..64

#include <stdint.h>

// A
void plain(uint8_t *to, uint8_t value, unsigned n) {
  do
    *to++ = value;
  while (--n > 0);
}

// B
void duff(uint8_t *to, uint8_t value, unsigned n) {
  unsigned turns = (n + 3) / 4;
  switch (n % 4) {
  case 0: do { *to++ = value; /* falls through */
  case 3:      *to++ = value; /* falls through */
  case 2:      *to++ = value; /* falls through */
  case 1:      *to++ = value;
          } while (--turns > 0);
  }
}
