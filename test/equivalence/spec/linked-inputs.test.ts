import { describe, expect, test } from 'vitest';
import { comparingWith, outcomeOf } from '../../helpers/comparing.js';

const { behaviours, compareFiles, outcomes } = comparingWith({ budgetDivisor: 4, prove: false });

describe.each(['host', 'atmega328p', 'cortex-m3'])('inputs with pointers on %s', (target) => {
  test('nothing is built behind members that the code does not name', async () => {
    const found = await behaviours(
      `struct radio;
       struct ops { struct radio *(*open)(void); };
       struct band { const char *const *names; int name_count; };
       struct radio { const struct ops *ops; struct band *bands; int band_count; void (*on[24])(struct radio *); uint8_t channel; };
       int a(struct radio *r) { return r->channel & 0x7f; }
       int b(struct radio *r) { return r->channel; }`,
      { target },
    );
    expect(found.b.counterexample.inputs).toEqual({ r: '{{.channel = 128}}' });
  });

  test('a pointer that no code names is still compared, and can be reached through a cast', async () => {
    const source = `
      struct base { const uint8_t *first; };
      struct pair { const uint8_t *left; void (*right)(void); uint8_t tag; };
      int a(struct pair *p) { p->tag = 0; return *((struct base *)p)->first; }
      int wiped(struct pair *p) { int x = *((struct base *)p)->first; memset(p, 0, sizeof *p); return x; }
      int same(struct pair *p) { p->tag &= 0; return ((struct base *)p)->first[0]; }`;
    expect(await outcomes(source, { target })).toEqual({
      wiped: 'memory',
      same: expect.stringMatching(/tested|identical/),
    });
  });

  test('a member points into a static array that it is compared with', async () => {
    const found = await behaviours(
      `struct list { uint8_t n; }; struct job { struct list *in; };
       static struct list ready[5];
       void add(uint8_t at) { ready[at].n++; }
       int a(struct job *j) { return j->in == &ready[3] ? ready[0].n & 0 : 1; }
       int b(struct job *j) { return j->in == &ready[3] ? (ready[0].n & 0) + 2 : 1; }`,
      { target, functions: ['a', 'b'] },
    );
    expect(found.b.counterexample.inputs.j).toBe('{{.in = &ready[3]}}');
  });

  test('a member points at a constant table', async () => {
    const found = await behaviours(
      `struct ops { uint8_t id; }; struct dev { const struct ops *ops; };
       const struct ops uart = {1};
       int a(struct dev *d) { return d->ops == &uart ? 5 : 0; }
       int b(struct dev *d) { return d->ops == &uart ? 6 : 0; }`,
      { target },
    );
    expect(found.b.counterexample.inputs.d).toBe('{{.ops = &uart}}');
  });

  test('a cursor points into the middle of its own struct', async () => {
    const found = await behaviours(
      `struct ring { uint8_t data[4]; uint8_t *head; };
       int a(struct ring *r) { return r->head == &r->data[3] ? 1 : 0; }
       int b(struct ring *r) { return r->head == &r->data[3] ? 2 : 0; }`,
      { target },
    );
    expect(found.b.counterexample.inputs.r).toContain('.head = &r->data[3]');
  });

  test('pointers that are compared lead to one node, and lists that are not stay free of cycles', async () => {
    const types = 'struct node { struct node *next; uint8_t v; }; struct queue { struct node *head, *tail; };';
    const compared = `${types}
      int a(struct queue *q) { return q->head && q->head == q->tail ? q->head->v : 0; }
      int b(struct queue *q) { return q->head && q->head == q->tail ? q->head->v + 1 : 0; }`;
    expect(outcomeOf((await behaviours(compared, { target })).b)).toBe('result');
    const assigned = `${types}
      void a(struct queue *q, struct node *n) { n->next = q->head; q->head = n; if (n->next) n->next->v = 1; n->v = 0; }
      void b(struct queue *q, struct node *n) { n->v = 0; if (q->head) q->head->v = 1; n->next = q->head; q->head = n; }`;
    expect((await behaviours(assigned, { target })).b.verdict).toBe('tested');
  });

  test('tables of pointers in the nodes of a list stay small enough to be tested', async () => {
    const source = `
      struct session { uint8_t *payload; uint8_t toggle; };
      struct port { struct port *next; struct session *sessions[128]; uint8_t id; };
      int a(struct port *p, uint8_t n) { for (; p; p = p->next) if (p->sessions[n / 2] != NULL) return *p->sessions[n / 2]->payload; return -1; }
      int b(struct port *p, uint8_t n) { return p && p->sessions[n / 2] != NULL ? *p->sessions[n / 2]->payload : -1; }`;
    expect(await outcomes(source, { target })).toEqual({ b: 'result' });
  });

  test('a pointer is tried as null if only the candidate tests it', async () => {
    const found = await behaviours(
      'int a(const uint8_t *p) { return *p; } int b(const uint8_t *p) { return p ? *p : 0; }',
      { target },
    );
    expect(found.b.fixes.inputs).toEqual({ p: 'NULL' });
  });

  test('a volatile length fits its buffer', async () => {
    const source = `
      struct message { uint8_t *data; volatile uint8_t length; };
      int a(struct message *m) { uint8_t n = m->length; return n > 0 ? m->data[0] & 0 : 0; }
      int b(struct message *m) { uint8_t n = m->length; return n > 0 ? m->data[n - 1] / 256 : 0; }`;
    expect((await behaviours(source, { target })).b.verdict).toMatch(/tested|identical/);
  });

  test('a number in a union is not taken for the pointer beside it', async () => {
    const types = 'union value { uint16_t number; const char *text; };\n';
    const { variants } = await compareFiles(
      {
        'old.c': `${types} void f(union value *v, uint16_t x) { v->number = x % 1024; }`,
        'new.c': `${types} const char pad[] = "moves what follows"; void f(union value *v, uint16_t x) { v->number = x - x / 1024 * 1024 + (pad[x & 1] & 0x80); }`,
      },
      { target },
    );
    expect(variants[1].behaviour.verdict).toMatch(/tested|exhaustive/);
  });

  test('a parameter points at a static that a caller passes', async () => {
    const found = await behaviours(
      `static uint16_t total;
       void a(uint16_t *p) { total += *p; total += *p; }
       void b(uint16_t *p) { total += 2u * *p; }
       uint16_t user(void) { a(&total); return total; }`,
      { target, functions: ['a', 'b'] },
    );
    expect(found.b.counterexample.onlyWhenAliased).toBe(true);
  });

  test('a count beside a pointer is not its length if the code shows otherwise', async () => {
    const single = `
      struct settings { uint8_t bytes; }; struct disk { const struct settings *cfg; uint8_t page_count; };
      unsigned a(const struct disk *d) { return d->page_count ? 1u * d->page_count * d->cfg->bytes : 0; }
      unsigned b(const struct disk *d) { return 1u * d->cfg->bytes * d->page_count; }`;
    expect(await outcomes(single, { target })).toEqual({ b: 'exhaustive' });
    const tally = `
      struct port { const uint8_t *regs; uint32_t error_count; };
      uint32_t a(struct port *p) { return p->error_count * p->regs[1]; }
      uint32_t b(struct port *p) { return (p->error_count & 0xffffff) * p->regs[1]; }`;
    expect(await outcomes(tally, { target })).toEqual({ b: 'result' });
  });
});

describe.each(['host', 'atmega328p', 'cortex-m3'])('a void pointer on %s', (target) => {
  const DRIVER = `struct uart { const uint8_t *next; void (*on_byte)(uint8_t); };
    struct device { int id; void *data; };
    static void send(struct uart *u, uint8_t mask) { if (u->on_byte) u->on_byte(*u->next & mask); }
    static void forward(void *context, uint8_t mask) { send(context, mask); }`;

  test.each([
    ['a cast', 'void *context', 'send((struct uart *)context, $)'],
    ['an initialiser', 'struct device *d', 'struct uart *const u = d->data; send(u, $)'],
    ['a chain of calls', 'void *p', 'forward(p, $)'],
  ])('leads to the struct that %s names', async (_, parameter, body) => {
    const version = (name, mask) => `void ${name}(${parameter}) { ${body.replace('$', mask)}; }`;
    const source = [DRIVER, version('a', '0x7f'), version('b', '0xff'), version('c', '127')].join('\n');
    expect(await outcomes(source, { target, functions: ['a', 'b', 'c'] })).toEqual({ b: 'calls', c: 'identical' });
  });
});

test('an object that a virtual method returns has virtual methods too', async () => {
  const source = `struct Codec { virtual void start(int) = 0; };
    struct Factory { virtual Codec *create() = 0; };
    void a(Factory &f) { if (Codec *c = f.create()) c->start(1); }
    void b(Factory &f) { if (Codec *c = f.create()) c->start(2); }`;
  expect(await outcomes(source, { language: 'cpp' })).toEqual({ b: 'calls' });
});

test('a pointer is tried as null if a callee tests for that', async () => {
  const version = (name, reset) =>
    `static void ${name}_set(struct queue *q, uint8_t *memory) { if (memory != NULL || ${reset}) q->start = memory; }
     void ${name}(struct queue *q, uint8_t *buffer) { ${name}_set(q, buffer); }`;
  const source = `struct queue { uint8_t *start; };\n${version('a', 0)}\n${version('b', 1)}`;
  const { b } = await behaviours(source, { functions: ['a', 'b'] });
  expect(b.counterexample.inputs.buffer).toBe('NULL');
});

test('a length belongs to the pointer that it is named after', async () => {
  const source = `struct inputs { const uint8_t *pass, *salt; uint32_t pass_size, salt_size; };
    int a(struct inputs *in) { return in->salt_size ? in->salt[in->salt_size - 1] + (in->pass != 0) : 0; }
    int b(struct inputs *in) { return in->salt_size ? (in->pass != 0) + *(in->salt + in->salt_size - 1) : 0; }`;
  const { b } = await behaviours(source);
  expect(b.assumed).toContainEqual(expect.objectContaining({ name: 'in->salt', length: 'salt_size' }));
});

test('a dropped test of alignment is not called the same, although every input passes it', async () => {
  const source = `struct block { struct block *next; int size; };
    int a(struct block *b) { return ((size_t)b->next) % sizeof(void *) == 0 && b->size > 0; }
    int b(struct block *b) { return b->size > 0; }`;
  expect((await behaviours(source)).b.reason).toContain('only a tests whether next is aligned');
});
