// Claim: Passing arguments on in the same order is cheaper.
// Promise: better

extern int last_x, last_y, last_z;

// A
__attribute__((noinline)) void store_zxy(int z, int x, int y) {
  last_x = x, last_y = y, last_z = z;
}

void reordered(int x, int y, int z) { store_zxy(z, x, y); }

// B
__attribute__((noinline)) void store_xyz(int x, int y, int z) {
  last_x = x, last_y = y, last_z = z;
}

void in_order(int x, int y, int z) { store_xyz(x, y, z); }
