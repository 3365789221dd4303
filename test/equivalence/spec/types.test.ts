import { describe, expect, test } from 'vitest';
import { comparingWith, COMPILERS } from '../../helpers/comparing.js';

const { behaviours, outcomes } = comparingWith({ budgetDivisor: 3, prove: false });

describe.each(COMPILERS)('types under %s', (compiler) => {
  test('bit-fields, enums, bool and padding in a struct that is passed by value', async () => {
    const found = await behaviours(
      `struct flags { unsigned level : 3; signed trim : 5; bool low : 1; char tag; double weight; };
       enum step { NONE, ONE, TWO };
       struct flags a(struct flags f, enum step s) { f.level += s; if (f.trim < 0) f.low = 1; return f; }
       struct flags fresh(struct flags f, enum step s) {
         struct flags r; memset(&r, 0x5a, sizeof r);
         r.level = f.level + s; r.trim = f.trim; r.low = f.low || f.trim < 0; r.tag = f.tag; r.weight = f.weight;
         return r;
       }
       struct flags off(struct flags f, enum step s) { f.level += s; if (f.trim < -1) f.low = 1; return f; }`,
      { compiler },
    );
    expect(found.fresh.verdict).toBe('tested');
    expect(found.off.counterexample.inputs).toEqual({ f: '{.trim = -1}', s: '0' });
  });

  test('a packed struct, a union and a two-dimensional array', async () => {
    const source = `
      struct __attribute__((packed)) frame { uint8_t kind; uint32_t wide : 27; union { uint16_t all; uint8_t part[2]; } word; uint8_t cell[2][3]; };
      unsigned a(const struct frame *f) { return f->wide + f->word.part[1] + f->cell[1][2]; }
      unsigned shifted(const struct frame *f) { return f->wide + (f->word.all >> 8) + f->cell[1][2]; }
      unsigned top_bit(const struct frame *f) { return (f->wide & 0x3ffffff) + f->word.part[1] + f->cell[1][2]; }
      unsigned other_cell(const struct frame *f) { return f->wide + f->word.part[1] + f->cell[1][1]; }`;
    expect(await outcomes(source, { compiler })).toEqual({
      shifted: { gcc: 'tested', clang: 'identical' }[compiler],
      top_bit: 'result',
      other_cell: 'result',
    });
  });

  test('floats compare by bits, and all NaNs are equal', async () => {
    const found = await behaviours(
      `float a(float x) { return x / 2; }
       float other_nan(float x) { return x != x ? -__builtin_nanf("7") : x * 0.5f; }
       float zero(float x) { return x / 2 + 0.0f; }
       float tiny(float x) { return x > 0 && x < 1e-38f ? 0 : x / 2; }`,
      { compiler },
    );
    expect(found.other_nan.verdict).toBe('tested');
    expect(found.zero.counterexample.inputs.x).toBe('-0.0f');
    expect(parseFloat(found.tiny.counterexample.inputs.x)).toBeLessThan(1e-38);
  });

  test('long double, complex numbers and 128-bit integers', async () => {
    const source = `
      long double a(long double x, _Complex float z, unsigned __int128 n) { return x * 2 + __real__ z + (int)(n >> 120); }
      long double sum(long double x, _Complex float z, unsigned __int128 n) { return x + x + __real__ z + (uint8_t)(n >> 120); }
      long double narrow(long double x, _Complex float z, unsigned __int128 n) { return (double)x * 2.0L + __real__ z + (int)(n >> 120); }
      long double top(long double x, _Complex float z, unsigned __int128 n) { return x * 2 + __real__ z + (int)(n >> 120 & 127); }`;
    expect(await outcomes(source, { compiler })).toEqual({
      sum: { gcc: 'identical', clang: 'tested' }[compiler],
      narrow: 'result',
      top: 'result',
    });
  });

  test('a linked list', async () => {
    const found = await behaviours(
      `struct node { int value; struct node *next; };
       struct node *a(struct node *n) { struct node *p = 0; while (n) { struct node *t = n->next; n->next = p; p = n; n = t; } return p; }
       struct node *recursive(struct node *n) { if (!n || !n->next) return n; struct node *r = recursive(n->next); n->next->next = n; n->next = 0; return r; }
       struct node *short_only(struct node *n) { struct node *p = 0; for (int k = 0; n && k < 5; k++) { struct node *t = n->next; n->next = p; p = n; n = t; } return p; }`,
      { compiler },
    );
    expect(found.recursive.verdict).toBe('tested');
    // Six nodes are the fewest that show it.
    expect(found.short_only.counterexample.inputs.n.match(/\.value/g)).toHaveLength(6);
  });

  test('a tree, and a list with back links', async () => {
    const source = `
      struct tree { struct tree *left, *right, *parent; };
      int a(const struct tree *t) { if (!t) return 0; int l = a(t->left), r = a(t->right); return 1 + (l > r ? l : r); }
      int checks_links(const struct tree *t) {
        if (!t) return 0;
        int is_broken = t->left ? t->left->parent != t : 0;
        int r = checks_links(t->right), l = checks_links(t->left); return 1 + is_broken + (l > r ? l : r);
      }
      int leans_left(const struct tree *t) { return t ? 1 + leans_left(t->left ? t->left : t->right) : 0; }`;
    expect(await outcomes(source, { compiler })).toEqual({ checks_links: 'tested', leans_left: 'result' });
  });

  test('strings in, and strings on the heap out', async () => {
    const found = await behaviours(
      `char *a(const char *s) { if (!s) return 0; char *r = strdup(s); for (char *p = r; *p; p++) if (*p >= 'a' && *p <= 'z') *p -= 32; return r; }
       char *roomy(const char *s) { if (!s) return 0; char *r = malloc(strlen(s) + 20), *p = r; do *p++ = *s - 32 * (*s >= 'a' && *s <= 'z'); while (*s++); return r; }
       char *no_z(const char *s) { if (!s) return 0; char *r = strdup(s); for (char *p = r; *p; p++) if (*p >= 'a' && *p < 'z') *p -= 32; return r; }
       char *no_test(const char *s) { char *r = strdup(s); for (char *p = r; *p; p++) if (*p >= 'a' && *p <= 'z') *p -= 32; return r; }`,
      { compiler },
    );
    expect(found.roomy.verdict).toBe('tested');
    expect(found.no_z.counterexample.inputs.s).toBe('"z"');
    expect(found.no_test.counterexample.inputs.s).toBe('NULL');
  });

  test('pointers count by what they point into', async () => {
    const source = `
      static const char *const names[] = {"off", "on"};
      const char *a(bool on, const char *other) { return *other == '!' ? other + 1 : on ? "on" : "off"; }
      const char *table(bool on, const char *other) { return *other == '!' ? other + 1 : names[on]; }
      const char *text(bool on, const char *other) { return *other == '!' ? other + 1 : on ? "on" : "of"; }
      const char *offset(bool on, const char *other) { return *other == '!' ? other : names[on]; }`;
    expect(await outcomes(source, { compiler })).toEqual({ table: 'tested', text: 'result', offset: 'result' });
  });

  test('function pointers', async () => {
    const source = `
      int a(int (*yes)(int), int (*no)(int), int x) { return x > 0 ? yes(x) : no(x); }
      int picked(int (*yes)(int), int (*no)(int), int x) { int (*f)(int) = x < 1 ? no : yes; return f(x); }
      int swapped(int (*yes)(int), int (*no)(int), int x) { return x > 0 ? no(x) : yes(x); }`;
    expect(await outcomes(source, { compiler })).toEqual({
      picked: { gcc: 'tested', clang: 'identical' }[compiler],
      swapped: 'calls',
    });
  });

  test('K&R definitions, static and inline functions, and a main with undefined externals', async () => {
    const source = `
      static a(x, y) char x; float y; { return x > y; }
      __inline int same(int x) { return x; }
      static __inline int flipped(char x, float y) { return y < same(x); }
      main() { return elsewhere(a(1, 2.0)); }`;
    expect(await outcomes(source, { compiler, flags: ['-std=gnu89'] })).toEqual({ flipped: 'tested' });
  });

  test('C99 inline and C23', async () => {
    const source = `
      inline unsigned twice(unsigned x) { return 2 * x; }
      [[nodiscard]] inline unsigned a(unsigned x) { return twice(x) & 0b1110; }
      inline unsigned b(unsigned x) { return (x & 7) << 1; }
      inline unsigned c(unsigned x) { return (x & 15) << 1; }`;
    expect(await outcomes(source, { compiler, flags: ['-std=c2x'] })).toEqual({ b: 'identical', c: 'result' });
  });

  test('C++ overloads, namespaces, templates and exceptions', async () => {
    const found = await behaviours(
      `namespace low { int clip(int x) { return x < 0 ? 0 : x; } double clip(double x) { return x; } }
       namespace high { inline int clip2(int x) { return x & ~(x >> 31); } }
       template <class T> T clipped(T x) { return x > 0 ? x : 0; }
       struct Odd {};
       int throws(int x) { if (x == 12345) throw Odd(); return x < 0 ? 0 : x; }`,
      { compiler, language: 'cpp', functions: ['low::clip', 'clip2', 'clipped<int>', 'throws'] },
    );
    expect(found['high::clip2'].verdict).toBe({ gcc: 'tested', clang: 'identical' }[compiler]);
    expect(found['clipped<int>'].verdict).toBe('identical');
    expect(found.throws.counterexample).toMatchObject({ inputs: { x: '12345' }, candidate: 'throws Odd' });
  });

  test('C++ references, methods and overloaded externals', async () => {
    const source = `
      void note(int); void note(float);
      class Counter { unsigned total; public:
        unsigned &a(const unsigned &step) { note(1); total += step; return total; }
        unsigned &same(const unsigned &step) { note(1); return total = step + total; }
        unsigned &other_note(const unsigned &step) { note(1.0f); return total += step; }
        unsigned &twice(const unsigned &step) { note(1); total += step; total += step; return total -= step; }
      };`;
    const functions = ['a', 'same', 'other_note', 'twice'];
    const found = await behaviours(source, { compiler, language: 'cpp', functions });
    expect(found['Counter::same'].verdict).toBe('identical');
    expect(found['Counter::other_note'].counterexample.aspect).toBe('calls');
    expect(found['Counter::twice'].counterexample.onlyWhenAliased).toBe(true);
  });
});

test('a class with a destructor is compared like a struct', async () => {
  const found = await behaviours(
    `struct Owner { int *p; ~Owner() { delete p; } };
     int a(const Owner &o) { return *o.p; }
     int b(const Owner &o) { return *o.p + 1; }`,
    { language: 'cpp' },
  );
  expect(found.b.counterexample.aspect).toBe('result');
});
