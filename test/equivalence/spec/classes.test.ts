import { describe, expect, test } from 'vitest';
import { comparingWith, outcomeOf } from '../../helpers/comparing.js';

const { behaviours, compareFiles } = comparingWith({ budgetDivisor: 6, prove: false });

const BUILDS = [
  { target: 'host', compiler: 'gcc' },
  { target: 'host', compiler: 'clang' },
  { target: 'atmega328p', compiler: 'gcc' },
  { target: 'cortex-m3', compiler: 'gcc' },
];
const SAME = /^(tested|exhaustive|identical)$/;

/** Compares a function in a source with itself after each edit. `$` marks the place of the edits. */
async function afterEdits(source: string, name: string, edits: string[], options: object) {
  const files = Object.fromEntries(edits.map((edit, index) => [`v${index}.cpp`, source.replace('$', () => edit)]));
  const { variants } = await compareFiles(files, { functions: [name], flags: ['-std=gnu++14'], ...options });
  return variants.slice(1).map((variant) => variant.behaviour);
}

describe.each(BUILDS)('classes on $target with $compiler', (build) => {
  /** The first edit is the baseline, the second does the same, and the third does not. */
  async function expectSameThenDifferent(source: string, name: string, edits: string[], aspect: string) {
    const [same, different] = await afterEdits(source, name, edits, build);
    expect(same.reason ?? same.counterexample ?? same.verdict).toMatch(SAME);
    expect(different.reason ?? outcomeOf(different)).toBe(aspect);
    return different.counterexample;
  }

  test('a class with a copy constructor and a destructor is passed and returned by value', async () => {
    const source = `
      struct Tint { uint8_t warm; Tint(uint8_t w) : warm(w) {} Tint(const Tint &o) : warm(o.warm) {} ~Tint() {} };
      Tint halve(Tint t) { $ }`;
    const edits = ['return Tint(t.warm / 2);', 't.warm >>= 1; return t;', 'return Tint(t.warm / 3);'];
    const found = await expectSameThenDifferent(source, 'halve', edits, 'result');
    expect(found.inputs).toEqual({ t: '{.warm = 2}' });
  });

  test('a pure virtual method is a stub', async () => {
    const source = `
      struct Out { virtual ~Out(); virtual void flush() = 0; virtual void put(char) = 0; void hex(uint8_t v); };
      void Out::hex(uint8_t v) { v &= 15; put($); }`;
    const edits = ["v < 10 ? '0' + v : 'A' + v - 10", '"0123456789ABCDEF"[v]', "'0' + v"];
    const found = await expectSameThenDifferent(source, 'Out::hex', edits, 'calls');
    expect(found.inputs.v).toBe('10');
  });

  test('a virtual method that is defined runs, also through a second base', async () => {
    const source = `
      struct Named { virtual int id() const = 0; uint8_t tag; };
      struct Shape { virtual unsigned area() const = 0; uint8_t scale; };
      struct Box : Named, Shape { uint8_t side; int id() const override; unsigned area() const override; };
      unsigned Box::area() const { return $; }
      __attribute__((noinline)) static unsigned of(const Shape &shape) { return shape.area(); }
      unsigned total(const Box &box) { return of(box) + 1; }`;
    await expectSameThenDifferent(source, 'total', ['side * 2u', '0u + side + side', 'scale * 2u'], 'result');
  });

  test('a constructor, whose base and vtable are in another file', async () => {
    const source = `
      struct Print { Print(int); Print(const char *); virtual size_t write(uint8_t) = 0; virtual void end(); };
      struct Lcd : Print { uint8_t columns; Lcd(uint8_t width); virtual void clear(); size_t write(uint8_t); };
      Lcd::Lcd(uint8_t width) : Print(3), columns($) { write(0); }`;
    await expectSameThenDifferent(source, 'Lcd::Lcd', ['width % 8', 'width & 7', 'width & 3'], 'calls');
  });

  test('an inline constructor of an abstract template', async () => {
    const source = `
      template <class T> struct Filter { T gain; Filter(T g) : gain($) {} virtual T step(T) = 0; };
      struct Low : Filter<uint8_t> { Low(uint8_t g); uint8_t step(uint8_t); };
      Low::Low(uint8_t g) : Filter(g) {}`;
    await expectSameThenDifferent(source, '_ZN6FilterIhEC2Eh', ['g * 2', 'g + g', 'g'], 'memory');
  });

  test('what a destructor leaves in its object does not count', async () => {
    const source = `void release(uint8_t); struct Pin { uint8_t number; virtual ~Pin(); }; Pin::~Pin() { $ }`;
    const edits = ['release(number); number = 0;', 'release(number);', 'if (number) release(number);'];
    await expectSameThenDifferent(source, '_ZN3PinD2Ev', edits, 'calls');
  });

  test('an operator that is a friend', async () => {
    const source = `
      struct Time { uint8_t ticks; friend bool operator<(const Time &a, const Time &b) { return $; } };
      bool early(Time a, Time b) { return a < b; }`;
    const edits = ['a.ticks < b.ticks', 'b.ticks - a.ticks > 0', 'a.ticks <= b.ticks'];
    await expectSameThenDifferent(source, '_ZltRK4TimeS1_', edits, 'result');
  });

  test('stubs take and return classes by value, and a global has virtual methods', async () => {
    const source = `
      struct Text { Text(const Text &); ~Text(); char *buffer; uint8_t used; };
      struct Port { virtual int read(); Text line(); void send(Text text, uint8_t times); };
      extern Port Serial;
      void echo(Port &from) { Text text = Serial.line(); if (from.read() > 0) Serial.send(text, $); }`;
    await expectSameThenDifferent(source, 'echo', ['text.used % 4', 'text.used & 3', 'text.used & 1'], 'calls');
  });

  test('the stub of a destructor gets nothing but its object', async () => {
    const source = `struct Guard { Guard(); ~Guard(); }; void use(uint8_t, uint8_t); void run(uint8_t x) { Guard guard; $ }`;
    const [, different] = await afterEdits(source, 'run', ['', '', 'use(x, x);'], build);
    expect(different.counterexample.baseline).toMatch(/calls Guard::~Guard\([^,]*\)$/);
  });

  test('a friend operator that is defined elsewhere is a stub', async () => {
    const source = `
      struct Text { ~Text(); friend Text &operator+(const Text &, uint8_t); uint8_t used; };
      uint8_t append(const Text &text, uint8_t x) { return (text + uint8_t($)).used; }`;
    await expectSameThenDifferent(source, 'append', ['x % 4', 'x & 3', 'x & 1'], 'calls');
  });

  test('a call of an empty virtual method counts, since it is there to be overridden', async () => {
    const source = `struct Task { virtual void done(); uint8_t runs; }; void Task::done() {} void run(Task &t) { $ }`;
    const edits = ['t.runs++; t.done();', 't.runs += 1; t.done();', 't.runs++;'];
    await expectSameThenDifferent(source, 'run', edits, 'calls');
  });
});

describe.each(BUILDS.filter(({ target }) => target !== 'atmega328p'))(
  'the library on $target with $compiler',
  (build) => {
    const compare = (source: string) => behaviours(source, { language: 'cpp', flags: ['-std=c++17'], ...build });

    test('vectors are compared by their elements', async () => {
      const found = await compare(`#include <vector>
      void a(std::vector<int> &v, int x) { v.push_back(x); }
      void reserved(std::vector<int> &v, int x) { v.reserve(v.size() + 9); v.push_back(x); }
      void front(std::vector<int> &v, int x) { v.insert(v.begin(), x); }`);
      expect(found.reserved.verdict).toBe('tested');
      expect(found.front.counterexample.inputs.v).toMatch(/^\{[01]\}$/);
    });

    test('strings are compared by their characters', async () => {
      const found = await compare(`#include <string>
      std::string a(std::string s) { return s + "!"; }
      std::string in_place(std::string s) { s.push_back('!'); return s; }
      std::string cut(std::string s) { return s.substr(0, 3) + "!"; }`);
      expect(found.in_place.reason ?? found.in_place.verdict).toBe('tested');
      expect(found.cut.counterexample.inputs).toEqual({ s: '"aaaa"' });
    });

    test('arrays, views and vectors of strings', async () => {
      const head = '(const std::vector<std::string> &v, std::string_view key, const std::array<uint8_t, 2> &w)';
      const found = await compare(`#include <array>\n#include <string>\n#include <string_view>\n#include <vector>
      int a${head} { int n = 0; for (auto &s : v) n += s == key ? w[0] : w[1]; return n; }
      int indexed${head} { int n = 0; for (size_t i = 0; i < v.size(); i++) n += w[key != v[i]]; return n; }
      int sizes${head} { int n = 0; for (auto &s : v) n += w[s.size() != key.size()]; return n; }`);
      expect(found.indexed.verdict).toBe('tested');
      expect(outcomeOf(found.sizes)).toBe('result');
    });
  },
);

test('a stub sees a string as it is at the call', async () => {
  const body = (mark: string) => `(std::string &s) { if (s.size() < 20) return; s[0] = '${mark}'; show(s); s[0] = 0; }`;
  const source = `#include <string>\nvoid show(const std::string &); void a${body('a')} void b${body('b')}`;
  expect(outcomeOf((await behaviours(source, { language: 'cpp' })).b)).toBe('calls');
  const temporaries = `#include <string>\nvoid show(const std::string &);
    void a(const std::string &s) { show("name: " + s); }
    void b(const std::string &s) { std::string line = "name"; show((line += ": ") += s); }`;
  for (const target of ['host', 'cortex-m3'])
    expect((await behaviours(temporaries, { language: 'cpp', target })).b.verdict).toBe('tested');
});

test('a class of the library blocks a verdict only if the code uses it', async () => {
  const source = `#include <functional>\n#include <map>
    struct Table { std::map<int, int> rows; std::function<void()> changed; void (Table::*step)(); uint8_t count; };
    int a(Table &t) { return t.count; }
    int b(Table &t) { return t.count + 1; }
    int c(Table &t) { return t.rows.size(); }`;
  const unused = await behaviours(source, { language: 'cpp', functions: ['a', 'b'] });
  expect(outcomeOf(unused.b)).toBe('result');
  const used = await behaviours(source, { language: 'cpp', functions: ['a', 'c'] });
  expect(used.c).toMatchObject({ verdict: 'unknown', reason: expect.stringContaining('is not known') });
});

test('proofs cover virtual calls, constructors, strings and vectors', async () => {
  const verdictOf = async (source: string, name: string, edits: string[]) =>
    (await afterEdits(source, name, edits, { prove: 30, flags: ['-std=gnu++14', '-O0'] }))[0].verdict;
  const virtual =
    'struct S { unsigned n; virtual unsigned get(); }; unsigned S::get() { return n; } unsigned f(S &s) { $ }';
  expect(await verdictOf(virtual, 'f', ['return s.get() % 8;', 'return s.get() - s.n / 8 * 8;'])).toBe('proved');
  const built = 'struct S { unsigned n; S(unsigned); virtual ~S() {} }; S::S(unsigned x) : n($) {}';
  expect(await verdictOf(built, 'S::S', ['x * 3', 'x * 7 - (x << 2)'])).toBe('proved');
  const text = '#include <string>\nbool f(const std::string &s) { return $; }';
  expect(await verdictOf(text, 'f', ['s.size() > 0 && s[0] == 1', 's[0] == 1'])).toBe('proved');
  expect(await verdictOf(text, 'f', ['s.size() == 777', 'false'])).toBe('differs');
  const vector = '#include <vector>\nint f(const std::vector<int> &v) { return $; }';
  expect(
    await verdictOf(vector, 'f', ['v.empty() ? 0 : v.back()', 'v.size() ? v[v.size() - 1] / 2 * 2 + v.back() % 2 : 0']),
  ).toBe('proved');
});
