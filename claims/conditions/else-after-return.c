// Claim: else after return costs something.
// Promise: better

int on_overflow(int x);

// A
int with_else(int x, int limit) {
  if (x > limit)
    return on_overflow(x);
  else
    return x;
}

// B
int without_else(int x, int limit) {
  if (x > limit)
    return on_overflow(x);
  return x;
}
