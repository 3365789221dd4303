// Claim: x += flag beats if (flag) ++x.
// Promise: better

#include <stdbool.h>

// A
unsigned with_if(unsigned x, bool flag) {
  if (flag)
    ++x;
  return x;
}

// B
unsigned by_adding(unsigned x, bool flag) {
  x += flag;
  return x;
}
