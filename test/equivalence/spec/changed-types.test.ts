import { describe, expect, test } from 'vitest';
import { comparingWith, outcomeOf } from '../../helpers/comparing.js';

const { compareFiles } = comparingWith({ budgetDivisor: 6, prove: false });

/** Compares the function `f` of two versions of a file. */
async function compare(before: string, after: string, options: object = {}) {
  const { variants } = await compareFiles({ 'old.c': before, 'new.c': after }, { functions: ['f'], ...options });
  return variants[1].behaviour;
}

const SAME = /^(tested|exhaustive|identical)$/;

describe.each(['host', 'atmega328p', 'cortex-m3'])('versions with other types on %s', (target) => {
  const outcome = async (before: string, after: string) => {
    const behaviour = await compare(before, after, { target });
    return behaviour.reason ?? outcomeOf(behaviour);
  };

  test('members are matched by name when a struct gains, loses or moves them', async () => {
    const before =
      'struct s { uint8_t a; uint16_t b; const char *name; uint8_t flag : 1, mode : 3; uint8_t gone[3]; };\n';
    const after =
      'struct s { uint32_t calls; uint8_t a; uint16_t b; const char *name; uint8_t spare : 2, flag : 1, mode : 3; };\n';
    const f = (more: string) =>
      `int f(struct s *p) { p->b += p->a; p->flag = p->mode > 2; ${more} return p->name[0]; }`;
    expect(await outcome(before + f(''), after + f('p->calls++;'))).toMatch(SAME);
    const found = await compare(before + f(''), after + f('p->a |= 4;'), { target });
    expect(found.counterexample.aspect).toBe('memory');
    expect(JSON.stringify(found.counterexample)).toContain('leaves p->a = 4');
  });

  test('equal code differs if two members have changed places', async () => {
    const f = (member: string) => `uint8_t f(const struct s *p) { return p->${member}; }`;
    expect(await outcome('struct s { uint8_t x, y; };' + f('x'), 'struct s { uint8_t y, x; };' + f('y'))).toBe(
      'result',
    );
  });

  test('a changed struct in a global array, by value, behind a result and in the hands of a stub', async () => {
    const code = (step: number) => `
      struct s table[3]; void show(const struct s *); struct s next(void);
      uint8_t *f(struct s by_value, uint8_t at) {
        struct s local = next();
        local.x += by_value.y; table[at % 3].x = by_value.x + ${step};
        show(&local);
        return &table[at % 3].y;
      }`;
    const [before, after] = ['struct s { uint8_t x, y; };', 'struct s { uint32_t extra; uint8_t y, x; };'];
    expect(await outcome(before + code(1), after + code(1))).toMatch(SAME);
    expect(await outcome(before + code(1), after + code(2))).toBe('globals');
  });

  test('a changed struct on the heap', async () => {
    const f = (y: number) =>
      `struct s *f(uint8_t x) { struct s *p = calloc(1, sizeof *p); p->x = x; p->y = ${y}; return p; }`;
    const [before, after] = ['struct s { uint8_t x, y; };', 'struct s { uint16_t extra; uint8_t y, x; };'];
    expect(await outcome(before + f(1), after + f(1))).toMatch(SAME);
    expect(await outcome(before + f(1), after + f(2))).toBe('result');
  });

  test('a member that has become wider is compared by its value', async () => {
    const code = (type: string, step: string) => `struct s { ${type} n; uint8_t k; }; void f(struct s *p) { ${step}; }`;
    expect(await outcome(code('uint8_t', 'p->n /= 2'), code('uint16_t', 'p->n /= 2'))).toMatch(SAME);
    const found = await compare(code('uint8_t', 'p->n++'), code('uint16_t', 'p->n++'), { target });
    expect(found.counterexample.inputs.p).toContain('.n = 255');
  });

  test('results and parameters of other types are converted', async () => {
    expect(await outcome('_Bool f(uint8_t s) { return s & 16; }', 'int f(unsigned s) { return s / 16 % 2; }')).toMatch(
      SAME,
    );
    expect(await outcome('uint8_t f(uint8_t s) { return s + 1; }', 'int f(uint8_t s) { return s + 1; }')).toBe(
      'result',
    );
    expect(await outcome('int8_t f(void) { return -1; }', 'uint8_t f(void) { return 255; }')).toBe('result');
    expect(
      await outcome('int f(int unused, char *p) { return *p = 1; }', 'void f(void *p) { *(char *)p = 1; }'),
    ).toMatch(SAME);
  });

  test('statics that were renamed are matched by their other users', async () => {
    const code = (low: string, high: string, body: string) => `
      static uint8_t ${low}, ${high};
      void set(uint8_t a) { ${low} = a; ${high} = a + 9; }
      int span(void) { return ${high} - ${low}; }
      void f(void) { ${body} }`;
    const before = code('lo', 'hi', 'lo += hi;');
    expect(await outcome(before, code('least', 'most', 'least += most;'))).toMatch(SAME);
    expect(await outcome(before, code('least', 'most', 'most += least;'))).toBe('globals');
  });

  test('a static that only one version has is an input, and is not compared', async () => {
    const before = 'uint8_t f(uint8_t x) { return x / 2; }';
    const after = (result: string) => `static uint8_t calls; uint8_t count(void) { return calls; }
      uint8_t f(uint8_t x) { calls++; return ${result}; }`;
    expect(await outcome(before, after('x >> 1'))).toMatch(SAME);
    expect(await outcome(before, after('calls == 200 ? 0 : x / 2'))).toBe('result');
  });
});

test('state that may have moved to another member or static gives no verdict', async () => {
  const member = await compare(
    'struct s { uint8_t used; }; void f(struct s *p) { p->used = 0; }',
    'struct s { uint16_t room, id; }; void f(struct s *p) { p->room = 0; }',
  );
  expect(member.verdict).toBe('unknown');
  const variable = await compare(
    'static uint8_t used; int g(void) { return used; } void f(void) { used = 1; }',
    'static uint16_t room; int g(void) { return 8 - room; } void f(void) { room = 1; }',
  );
  expect(variable.verdict).toBe('unknown');
});

test('the members of a block of registers are not matched by name', async () => {
  const code = (gap: number) => `struct uart { volatile uint32_t cr; uint32_t reserved[${gap}]; volatile uint32_t dr; };
    void f(struct uart *u) { u->dr = 1; }`;
  expect((await compare(code(1), code(2), { target: 'cortex-m3' })).verdict).toBe('unknown');
});

test.each([
  [
    'struct __attribute__((packed)) s { uint8_t a; uint16_t b; };',
    'struct __attribute__((packed)) s { uint16_t b; uint8_t a; };',
  ],
  ['struct s { uint8_t a, b; } __attribute__((packed));', 'struct s { uint8_t a, gap, b; } __attribute__((packed));'],
  ['struct s { uint8_t a : 2, b : 6; };', 'struct s { uint8_t b : 6, a : 2; };'],
])('members that move in a format are not matched by name: %s', async (before, after) => {
  const f = '\nvoid f(struct s *p) { p->a = 1; p->b = 2; }';
  expect((await compare(before + f, after + f)).verdict).toBe('unknown');
});

test('a renamed static and a changed result type can be proved', async () => {
  const code = (name: string, type: string, value: string) =>
    `static uint32_t ${name}; void set(uint32_t x) { ${name} = x; } ${type} f(uint32_t x) { return ${value}; }`;
  const found = await compare(code('a', 'uint8_t', '(a + x) % 256'), code('b', 'uint32_t', '(b + x) & 255'), {
    prove: 30,
    flags: ['-O0'],
  });
  expect(found.verdict).toBe('proved');
});

test.each(['host', 'atmega328p'])('a struct that ends in a flexible array may gain a member, on %s', async (target) => {
  const source = (members, index) => `struct ring { uint8_t head; ${members} uint8_t bytes[]; };
    uint8_t *push(struct ring *r, uint8_t x) { r->bytes[${index}] = x; return &r->bytes[r->head++ & 15]; }`;
  const compare = async (index) => {
    const files = { 'a.c': source('', 'r->head & 15'), 'b.c': source('uint32_t spare; uint8_t more;', index) };
    return (await compareFiles(files, { target })).variants[1].behaviour;
  };
  expect((await compare('r->head % 16')).verdict).toBe('tested');
  expect((await compare('r->head % 8')).counterexample.baseline).toContain('r->bytes[');
});

test('a buffer is not made to overlap a struct whose members have moved', async () => {
  const source = (more) => `struct sink { uint8_t used; ${more} uint8_t last, bytes[8]; };
    void f(struct sink *s, const uint8_t *from) { s->used++; memmove(s->bytes, from, 4); s->last = from[3]; }`;
  expect((await compare(source(''), source('uint16_t spare;'))).verdict).toBe('tested');
});
