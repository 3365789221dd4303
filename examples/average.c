// A shift looks like a cheaper way to halve a sum. Is it the same?
#include <stdint.h>

int by_division(int16_t low, int16_t high) { return (low + high) / 2; }
int by_shift(int16_t low, int16_t high) { return (low + high) >> 1; }
