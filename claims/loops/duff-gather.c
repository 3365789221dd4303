// Claim: Duff's device wins, as a gather.
// Promise: faster
// cassay: --length to=n --length at=n --input at=0..15 --no-alias --input n=1..64

#include <stdint.h>

// A
void plain(uint8_t *to, const uint8_t *at, const uint8_t from[16], unsigned n) {
  do
    *to++ = from[*at++];
  while (--n > 0);
}

// B
void duff(uint8_t *to, const uint8_t *at, const uint8_t from[16], unsigned n) {
  unsigned turns = (n + 3) / 4;
  switch (n % 4) {
  case 0: do { *to++ = from[*at++]; /* falls through */
  case 3:      *to++ = from[*at++]; /* falls through */
  case 2:      *to++ = from[*at++]; /* falls through */
  case 1:      *to++ = from[*at++];
          } while (--turns > 0);
  }
}
