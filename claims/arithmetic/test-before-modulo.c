// Claim: A test before % pays, where the value is seldom too large.
// Promise: faster
// cassay: --input index=0..127 --input size=96..127

// A
unsigned always(unsigned index, unsigned size) {
  return index % size;
}

// B
unsigned guarded(unsigned index, unsigned size) {
  return index < size ? index : index % size;
}
