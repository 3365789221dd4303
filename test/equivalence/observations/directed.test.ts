import { describe, expect, test } from 'vitest';
import { comparingWith } from '../../helpers/comparing.js';

const { behaviours, compareFiles, outcomes } = comparingWith({ budgetDivisor: 2, prove: false });

test.each([{}, { target: 'cortex-m3' }])(
  'tests get through conditions on members and results of stubs: %o',
  async (options) => {
    const members = Array.from({ length: 60 }, (_, index) => `uint32_t spare${index};`).join(' ');
    const found = await outcomes(
      `struct link { ${members} uint32_t state, expected, id; int16_t retries; uint8_t log[200]; };
     uint32_t status(void); void reset(uint32_t);
     #define F(name, cause) void name(struct link *l) { \\
       if (l->state != 0x5100) return; \\
       if (status() != 0xA0A0) return; \\
       if (l->id < 70000 || l->id != l->expected + 1) return; \\
       if (l->retries == -313) reset(cause); }
     F(a, 1) F(b, 2)`,
      { ...options, functions: ['a', 'b'] },
    );
    expect(found).toEqual({ b: 'calls' });
  },
);

test('a line that uses a local which is computed in another way must run too', async () => {
  const version = (name, value) =>
    `int ${name}(uint32_t key, uint8_t x) {
       int limit = ${value};
       if ((key ^ key >> 15) * 2654435761u == 0x12345678u) return limit;
       return 0;
     }`;
  expect(await outcomes(`${version('a', 'x + 1')}\n${version('b', 'x + 2')}`)).toEqual({ b: 'unknown' });
});

test('the last statement of a function has not run just because the function has ended', async () => {
  const version = (name, cause) =>
    `void ${name}(uint32_t k) { if ((k ^ k >> 15) * 2654435761u == 0x12345678u) reset(${cause}); }`;
  expect(await outcomes(`void reset(int);\n${version('a', 1)}\n${version('b', 2)}`)).toEqual({ b: 'unknown' });
});

test('a run of values from a stub is ended at a changed line that it reaches', async () => {
  const version = (name, check) =>
    `bool ${name}(uint64_t *out) {
       uint64_t value = 0;
       for (unsigned at = 0; at < 64; at += 7) {
         uint8_t byte;
         if (!get(&byte, 1)) return false;
         ${check}
         value |= (uint64_t)(byte & 127) << at;
         if (byte < 128) return *out = value, true;
       }
       return false;
     }`;
  const versions = [version('a', ''), version('b', 'if (at == 63 && (byte & 0xFE)) return false;')];
  expect(await outcomes(`bool get(uint8_t *to, size_t length);\n${versions.join('\n')}`)).toEqual({ b: 'result' });
});

test('a run that a callback makes by repeating its first value is ended there too', async () => {
  const version = (check) =>
    `struct src { _Bool (*get)(struct src *, uint8_t *, size_t); void *ctx; size_t left; };
     static _Bool next(struct src *s, uint8_t *b) { if (!s->left || !s->get(s, b, 1)) return 0; s->left--; return 1; }
     _Bool groups(struct src *s, uint64_t *out) {
       uint64_t v = 0; uint8_t b;
       for (unsigned at = 0; at < 64; at += 7) {
         if (!next(s, &b)) return 0;
         ${check}
         v |= (uint64_t)(b & 127) << at;
         if (b < 128) { *out = v; return 1; }
       }
       return 0;
     }`;
  const files = { 'old.c': version(''), 'new.c': version('if (at == 63 && (b & 0xFE)) return 0;') };
  const { variants } = await compareFiles(files, { functions: ['groups'], target: 'cortex-m3', budgetDivisor: 1 });
  expect(variants[1].behaviour.verdict).toBe('differs');
});

test.each([{}, { target: 'atmega328p' }, { target: 'cortex-m3' }])(
  'tests find the magic number in the bytes that a stub reads: %o',
  async (options) => {
    const version = (name, limit) =>
      `int ${name}(void) {
         struct { uint32_t crc, magic; uint8_t version; } header;
         flash_read(&header, sizeof header);
         if (header.magic != 0x304C5354) return -1;
         return header.version > ${limit};
       }`;
    const source = `void flash_read(void *to, size_t size);\n${version('a', 3)}\n${version('b', 200)}`;
    expect(await outcomes(source, options)).toEqual({ b: 'result' });
  },
);

test('a changed line in a method of a class template must run too', async () => {
  const version = (name, cause) =>
    `template <int N> struct ${name}_lock {
       int open(uint32_t k) {
         if ((k ^ k >> 15) * 2654435761u == 0x12345678u)
           return N + ${cause};
         return 0;
       }
     };
     int ${name}(uint32_t k) { return ${name}_lock<4>().open(k); }`;
  const options = { language: 'cpp', functions: ['a', 'b'], budgetDivisor: 30 };
  expect(await outcomes(`${version('a', 1)}\n${version('b', 2)}`, options)).toEqual({ b: 'unknown' });
});

test.each([{ target: 'atmega328p' }, { target: 'cortex-m0plus' }])(
  'tests get through conditions on bytes that a cursor reads: %o',
  async (options) => {
    const version = (name, reply) =>
      `int ${name}(struct message *m) {
         if (next(m) != 43) return 1;
         if (next(m) != 14) return 2;
         if (next(m) != 201) return 3;
         if (next(m) != 99) return 4;
         return ${reply};
       }`;
    const source = `struct message { uint8_t bytes[64], at; };
      static uint8_t next(struct message *m) { return m->bytes[m->at++ % 32 + 16]; }
      ${version('a', 7)}\n${version('b', 6)}`;
    expect(await outcomes(source, { ...options, functions: ['a', 'b'] })).toEqual({ b: 'result' });
  },
);

describe.each([
  {},
  { compiler: 'clang' },
  { target: 'atmega328p' },
  { target: 'cortex-m3' },
  { language: 'cpp', target: 'uno' },
])('a condition that only one version has: %o', (options) => {
  const RARE = '(k ^ k >> 15) * 2654435761u == 0x12345678u';
  const pair = (a, b) => `void log_error(uint32_t);\nvoid a(uint32_t k) { ${a} }\nvoid b(uint32_t k) { ${b} }`;

  test.each([
    ['has an empty branch', 'log_error(k);', `if (${RARE}) {} else log_error(k);`],
    ['has no else', `if (!(${RARE})) log_error(k);`, 'log_error(k);'],
    ['is an operand', `log_error(k < 9 || ${RARE});`, 'log_error(k < 9);'],
  ])('is no evidence while it always comes out one way, if it %s', async (_, a, b) => {
    expect((await behaviours(pair(a, b), { ...options, budgetDivisor: 30 })).b.cause.kind).toBe('condition-one-sided');
  });

  test('is, once it has come out both ways', async () => {
    const found = await outcomes(
      pair('log_error(k / 8);', 'if (k < 8) log_error(0); else log_error(k >> 3);'),
      options,
    );
    expect(found.b).toMatch(/^(tested|identical)$/);
  });
});

test.each([{}, { language: 'cpp' }, { target: 'uno' }])(
  'the optimiser shows that a dropped condition never held: %o',
  async (options) => {
    const version = (name, more) =>
      `void ${name}(uint32_t size) { if (size > 200) return; wait(); if (size < 7 ${more}) return; wait(); }`;
    const source = `void wait(void);\n${version('a', '|| size > 251')}\n${version('b', '')}`;
    expect(await outcomes(source, { ...options, flags: ['-O0'] })).toEqual({
      b: expect.stringMatching(/^(tested|identical)$/),
    });
  },
);

test('a statement that only a goto reaches is not taken for dead', async () => {
  const version = (name, code) =>
    `int ${name}(uint64_t key) {
       if (((key * key) >> 7) * key == 0x123456789abcdefull) goto failed;
       return 0;
     failed:
       report(${code});
       return 1;
     }`;
  const found = await outcomes(`void report(int);\n${version('a', 3)}\n${version('b', 4)}`, { budgetDivisor: 30 });
  expect(found).toEqual({ b: 'unknown' });
});

test('the solver finds no input on which a new condition holds, although a loop keeps it from a proof', async () => {
  const version = (name, more) =>
    `int ${name}(const uint8_t *bytes, size_t size) {
       int last = bytes[size - 1];
       if (${more} last > 100) return -1;
       for (size_t i = 0; i < size; i++) last += bytes[i] & 1;
       return last;
     }`;
  const options = { prove: 20 };
  expect(await outcomes(`${version('a', '')}\n${version('b', 'size == 0 ||')}`, options)).toEqual({ b: 'bounded' });
});

test('a constexpr function with a new condition is still compared', async () => {
  const source = `constexpr int sign(int x) { return x < 0 && x != -5 ? -1 : 1; }
    static_assert(sign(2) == 1, "");
    int a(int x) { return sign(x); }
    int b(int x) { return x < 0 ? -1 : 1; }`;
  expect(await outcomes(source, { language: 'cpp', functions: ['a', 'b'] })).toEqual({ b: 'result' });
});

test('an edited entry of a table that no test has read is no evidence', async () => {
  const source = (entry) => `static const int gains[2] = {3, ${entry}};
    int gain(uint32_t k) { return gains[(k ^ k >> 15) * 2654435761u == 0x12345678u]; }`;
  const { variants } = await compareFiles({ 'a.c': source(5), 'b.c': source(6) }, { budgetDivisor: 30 });
  expect(variants[1].behaviour.reason).toContain('an entry of gains has changed');
});

test.each([{}, { compiler: 'clang' }, { language: 'cpp' }, { target: 'uno' }])(
  "a callee's guard is no gap where the caller has ruled that case out: %o",
  async (options) => {
    const source = `struct item { long type; };
      int is_invalid(const struct item *item) {
        if (item == NULL)
          return 0;
        return item->type == 0;
      }
      int a(const struct item *p) { if (!p || is_invalid(p)) return 0; return p->type > 5; }
      int b(const struct item *p) { if (!p) return 0; return p->type > 5; }`;
    expect(await outcomes(source, { ...options, functions: ['a', 'b'], flags: ['-O0'] })).toEqual({ b: 'tested' });
  },
);
