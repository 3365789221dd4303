// What one would write by hand to time the pair in parity-loop.c with Google Benchmark.
#include <benchmark/benchmark.h>

#include "parity-loop.c"

template <unsigned (*Parity)(uint64_t)> static void measure(benchmark::State &state) {
  uint64_t x = 1;
  for (auto _ : state) {
    x = x * 6364136223846793005u + 1442695040888963407u;
    benchmark::DoNotOptimize(Parity(x));
  }
}
BENCHMARK(measure<a>);
BENCHMARK(measure<b>);
BENCHMARK_MAIN();
