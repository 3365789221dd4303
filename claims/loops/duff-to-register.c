// Claim: Duff's device wins, in copying to a register.
// Promise: faster
// cassay: --length port=1 --length from=n --no-alias --input n=1..64

#include <stdint.h>

// A
void plain(volatile uint8_t *port, const uint8_t *from, unsigned n) {
  do
    *port = *from++;
  while (--n > 0);
}

// B
void duff(volatile uint8_t *port, const uint8_t *from, unsigned n) {
  unsigned turns = (n + 3) / 4;
  switch (n % 4) {
  case 0: do { *port = *from++; /* falls through */
  case 3:      *port = *from++; /* falls through */
  case 2:      *port = *from++; /* falls through */
  case 1:      *port = *from++;
          } while (--turns > 0);
  }
}
