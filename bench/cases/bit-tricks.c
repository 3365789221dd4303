/* Classic bit tricks, each beside the plain definition of what it computes. */
#include <stdbool.h>
#include <stdint.h>

/* How many bits are set: sums of pairs, nibbles and bytes, side by side. */
int popcount32_plain(uint32_t x) {
  int count = 0;
  for (int bit = 0; bit < 32; bit++) count += (x >> bit) & 1;
  return count;
}
int popcount32_trick(uint32_t x) {
  x -= (x >> 1) & 0x55555555u;
  x = (x & 0x33333333u) + ((x >> 2) & 0x33333333u);
  x = (x + (x >> 4)) & 0x0f0f0f0fu;
  return (int)((x * 0x01010101u) >> 24);
}

/* The same at 64 bits. */
int popcount64_plain(uint64_t x) {
  int count = 0;
  for (; x != 0; x >>= 1) count += (int)(x & 1);
  return count;
}
int popcount64_trick(uint64_t x) {
  x -= (x >> 1) & 0x5555555555555555u;
  x = (x & 0x3333333333333333u) + ((x >> 2) & 0x3333333333333333u);
  x = (x + (x >> 4)) & 0x0f0f0f0f0f0f0f0fu;
  return (int)((x * 0x0101010101010101u) >> 56);
}

/* How many bits are set: clear the lowest one until none is left. */
int sparse_count32_plain(uint32_t x) {
  int count = 0;
  for (; x != 0; x >>= 1) count += (int)(x & 1);
  return count;
}
int sparse_count32_trick(uint32_t x) {
  int count = 0;
  for (; x != 0; x &= x - 1) count++;
  return count;
}

/* Whether an odd number of bits is set: fold to a nibble, and look that up in a constant. */
int parity64_plain(uint64_t x) {
  int parity = 0;
  for (int bit = 0; bit < 64; bit++) parity ^= (int)((x >> bit) & 1);
  return parity;
}
int parity64_trick(uint64_t x) {
  x ^= x >> 32;
  x ^= x >> 16;
  x ^= x >> 8;
  x ^= x >> 4;
  return (0x6996 >> (x & 15)) & 1;
}

/* The zeros above the highest set bit, by binary search. */
int leading_zeros32_plain(uint32_t x) {
  int count = 0;
  for (uint32_t mask = 0x80000000u; mask != 0 && (x & mask) == 0; mask >>= 1) count++;
  return count;
}
int leading_zeros32_trick(uint32_t x) {
  if (x == 0) return 32;
  int count = 0;
  if (x >> 16 == 0) count += 16, x <<= 16;
  if (x >> 24 == 0) count += 8, x <<= 8;
  if (x >> 28 == 0) count += 4, x <<= 4;
  if (x >> 30 == 0) count += 2, x <<= 2;
  return count + (x >> 31 == 0);
}

/* The zeros below the lowest set bit: isolate it, and read off its position one binary digit at a time. */
int trailing_zeros64_plain(uint64_t x) {
  int count = 0;
  while (count < 64 && ((x >> count) & 1) == 0) count++;
  return count;
}
int trailing_zeros64_trick(uint64_t x) {
  uint64_t lowest = x & -x;
  int count = lowest == 0 ? 64 : 0;
  if (lowest & 0xffffffff00000000u) count += 32;
  if (lowest & 0xffff0000ffff0000u) count += 16;
  if (lowest & 0xff00ff00ff00ff00u) count += 8;
  if (lowest & 0xf0f0f0f0f0f0f0f0u) count += 4;
  if (lowest & 0xccccccccccccccccu) count += 2;
  if (lowest & 0xaaaaaaaaaaaaaaaau) count += 1;
  return count;
}

/* The position of the highest set bit, or 0: smear it downwards, and hash with a de Bruijn sequence. */
int log2_32_plain(uint32_t x) {
  int position = 0;
  while (x >>= 1) position++;
  return position;
}
int log2_32_trick(uint32_t x) {
  static const uint8_t positions[32] = {0, 9,  1,  10, 13, 21, 2,  29, 11, 14, 16, 18, 22, 25, 3, 30,
                                        8, 12, 20, 28, 15, 17, 24, 7,  19, 27, 23, 6,  26, 5,  4, 31};
  x |= x >> 1;
  x |= x >> 2;
  x |= x >> 4;
  x |= x >> 8;
  x |= x >> 16;
  return positions[(x * 0x07c4acddu) >> 27];
}

/* The bits in the opposite order: swap neighbours, then pairs, and so on. */
uint32_t reverse32_plain(uint32_t x) {
  uint32_t reversed = 0;
  for (int bit = 0; bit < 32; bit++) reversed |= ((x >> bit) & 1) << (31 - bit);
  return reversed;
}
uint32_t reverse32_trick(uint32_t x) {
  x = ((x >> 1) & 0x55555555u) | ((x & 0x55555555u) << 1);
  x = ((x >> 2) & 0x33333333u) | ((x & 0x33333333u) << 2);
  x = ((x >> 4) & 0x0f0f0f0fu) | ((x & 0x0f0f0f0fu) << 4);
  x = ((x >> 8) & 0x00ff00ffu) | ((x & 0x00ff00ffu) << 8);
  return (x >> 16) | (x << 16);
}

/* The bytes in the opposite order, in three swaps. */
uint64_t byte_swap64_plain(uint64_t x) {
  uint64_t swapped = 0;
  for (int byte = 0; byte < 8; byte++, x >>= 8) swapped = (swapped << 8) | (x & 0xff);
  return swapped;
}
uint64_t byte_swap64_trick(uint64_t x) {
  x = ((x >> 8) & 0x00ff00ff00ff00ffu) | ((x & 0x00ff00ff00ff00ffu) << 8);
  x = ((x >> 16) & 0x0000ffff0000ffffu) | ((x & 0x0000ffff0000ffffu) << 16);
  return (x >> 32) | (x << 32);
}

/* The least power of two that is not below x, or 0 if it does not fit: smear x - 1, and add one. */
uint32_t next_power32_plain(uint32_t x) {
  uint32_t power = 1;
  while (power != 0 && power < x) power <<= 1;
  return power;
}
uint32_t next_power32_trick(uint32_t x) {
  x -= x != 0;
  x |= x >> 1;
  x |= x >> 2;
  x |= x >> 4;
  x |= x >> 8;
  x |= x >> 16;
  return x + 1;
}

/* Whether exactly one bit is set: clearing the lowest leaves none. */
bool is_power64_plain(uint64_t x) {
  for (int bit = 0; bit < 64; bit++)
    if (x == (uint64_t)1 << bit) return true;
  return false;
}
bool is_power64_trick(uint64_t x) { return x != 0 && (x & (x - 1)) == 0; }

/* The lowest set bit alone: it is the only one that negation keeps. */
uint64_t lowest_bit64_plain(uint64_t x) {
  uint64_t mask = 1;
  while (mask != 0 && (x & mask) == 0) mask <<= 1;
  return mask;
}
uint64_t lowest_bit64_trick(uint64_t x) { return x & -x; }

/* The magnitude, with the sign as a mask. */
uint32_t abs32_plain(int32_t x) { return x < 0 ? -(uint32_t)x : (uint32_t)x; }
uint32_t abs32_trick(int32_t x) {
  uint32_t sign = -((uint32_t)x >> 31);
  return ((uint32_t)x ^ sign) - sign;
}

/* The lesser of two, with no branch. */
int32_t min32_plain(int32_t a, int32_t b) { return a < b ? a : b; }
int32_t min32_trick(int32_t a, int32_t b) { return b ^ ((a ^ b) & -(a < b)); }

/* -1, 0 or 1, from the top bits of x and of its negation. */
int sign64_plain(int64_t x) { return x < 0 ? -1 : x > 0 ? 1 : 0; }
int sign64_trick(int64_t x) { return -(int)((uint64_t)x >> 63) | (int)(-(uint64_t)x >> 63); }

/* The mean, rounded down, with no wider type: the shared bits and half of the others. */
uint32_t average32_plain(uint32_t a, uint32_t b) { return (uint32_t)(((uint64_t)a + b) / 2); }
uint32_t average32_trick(uint32_t a, uint32_t b) { return (a & b) + ((a ^ b) >> 1); }

/* Whether any byte is zero: only such a byte starts a borrow. */
bool has_zero_byte64_plain(uint64_t x) {
  for (int byte = 0; byte < 8; byte++)
    if (((x >> (8 * byte)) & 0xff) == 0) return true;
  return false;
}
bool has_zero_byte64_trick(uint64_t x) { return ((x - 0x0101010101010101u) & ~x & 0x8080808080808080u) != 0; }

/* The number that has this Gray code: a running exclusive or, in doubling strides. */
uint32_t from_gray32_plain(uint32_t code) {
  uint32_t number = 0;
  for (; code != 0; code >>= 1) number ^= code;
  return number;
}
uint32_t from_gray32_trick(uint32_t code) {
  code ^= code >> 1;
  code ^= code >> 2;
  code ^= code >> 4;
  code ^= code >> 8;
  return code ^ (code >> 16);
}

/* The Morton code, with x in the even bits and y in the odd: spread each by halves. */
uint64_t morton64_plain(uint32_t x, uint32_t y) {
  uint64_t code = 0;
  for (int bit = 0; bit < 32; bit++) {
    code |= (uint64_t)((x >> bit) & 1) << (2 * bit);
    code |= (uint64_t)((y >> bit) & 1) << (2 * bit + 1);
  }
  return code;
}
static uint64_t spread(uint64_t x) {
  x = (x | (x << 16)) & 0x0000ffff0000ffffu;
  x = (x | (x << 8)) & 0x00ff00ff00ff00ffu;
  x = (x | (x << 4)) & 0x0f0f0f0f0f0f0f0fu;
  x = (x | (x << 2)) & 0x3333333333333333u;
  return (x | (x << 1)) & 0x5555555555555555u;
}
uint64_t morton64_trick(uint32_t x, uint32_t y) { return spread(x) | (spread(y) << 1); }

/* Rotation to the left, with no shift by the whole width. */
uint64_t rotate64_plain(uint64_t x, unsigned count) {
  for (count %= 64; count > 0; count--) x = (x << 1) | (x >> 63);
  return x;
}
uint64_t rotate64_trick(uint64_t x, unsigned count) { return (x << (count & 63)) | (x >> (-count & 63)); }

/* The low 24 bits as a signed number: flip the sign bit, and subtract it. */
int32_t sign_extend32_plain(uint32_t x) {
  int32_t field = (int32_t)(x & 0xffffff);
  return field < 0x800000 ? field : field - 0x1000000;
}
int32_t sign_extend32_trick(uint32_t x) { return (int32_t)((x & 0xffffff) ^ 0x800000) - 0x800000; }

/* A sum that stops at the largest value: the carry becomes a mask. */
uint32_t saturating_add32_plain(uint32_t a, uint32_t b) {
  uint64_t sum = (uint64_t)a + b;
  return sum > UINT32_MAX ? UINT32_MAX : (uint32_t)sum;
}
uint32_t saturating_add32_trick(uint32_t a, uint32_t b) {
  uint32_t sum = a + b;
  return sum | -(uint32_t)(sum < a);
}

/* Division by ten, as a product with 2^35 / 10 rounded up. */
uint32_t divide_by_10_32_plain(uint32_t x) { return x / 10; }
uint32_t divide_by_10_32_trick(uint32_t x) { return (uint32_t)(((uint64_t)x * 0xcccccccdu) >> 35); }

/* The remainder by 255, as a sum of digits in base 256. */
uint32_t modulo_255_32_plain(uint32_t x) { return x % 255; }
uint32_t modulo_255_32_trick(uint32_t x) {
  x = (x >> 16) + (x & 0xffff);
  x = (x >> 8) + (x & 0xff);
  x = (x >> 8) + (x & 0xff);
  return x >= 255 ? x - 255 : x;
}

/* Whether three divides x: multiplying by its inverse maps the multiples onto the lowest third. */
bool is_multiple_of_3_32_plain(uint32_t x) { return x % 3 == 0; }
bool is_multiple_of_3_32_trick(uint32_t x) { return x * 0xaaaaaaabu <= 0x55555555u; }
