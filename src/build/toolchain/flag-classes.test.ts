import { expect, test } from 'vitest';
import * as classes from './flag-classes.js';

/** For each class, flags that belong to it and similar flags that do not. */
const EXAMPLES = {
  TAKES_VALUE: ['-I -include -MF -Xlinker --param --specs', '-Iinc -MD --specs=nano.specs'],
  OPT_LEVEL_FLAG: ['-O -O2 -Os -Ofast', '-o -ObjC'],
  LTO_FLAG: ['-flto -flto=auto -fno-lto', '-flto-partition=none'],
  PREPROCESSOR_FLAG: ['-DX=1 -Iinc -nostdinc -Wp,-DX', '-isysroot -Wall'],
  MACRO_OR_INCLUDE_FLAG: ['-UX -isystem -imacros', '-nostdinc -iprefix'],
  INCLUDE_PATH_FLAG: ['-Iinc -iquote -include', '-DX -isysroot'],
  FORCED_INCLUDE_FLAG: ['-include -imacros', '-I -include-pch'],
  NON_CODEGEN_FLAG: ['-c -g3 -Wall -Wl,-s -lm -fstack-usage', '-O2 -Wa,-mthumb -Wp,-DX -fwrapv'],
  NO_CODE_FLAG: ['-E -MM -### --version -print-libgcc-file-name', '-c -MMD'],
  OUTPUT_FLAG: ['-o -MMD -MFa.d -save-temps=obj -Wa,-adhln', '-MM -g -Wa,-mthumb'],
  DEBUG_INFO_FLAG: ['-g -gdwarf-4', '-gcc-toolchain'],
  CLANG_TARGET_FLAG: ['-target --target=avr', '-mtune=native'],
  CORE_FLAG: ['-mcpu=cortex-m0 -mmcu=attiny85', '-march=rv32imc'],
  ARCHITECTURE_FLAG: ['-mthumb -mfpu=fpv4-sp-d16 -march=rv32imac', '-mthumb-interwork -mrelax'],
  MACHINE_CHOICE_FLAG: ['-mthumb -marm -mfloat-abi=hard --sysroot=/x', '-mrelax -mtune=native'],
  MACHINE_SPECIFIC_FLAG: ['-mrelax -mllvm -Wa,-mthumb -nostdinc', '-fshort-enums'],
  MACHINE_OR_TARGET_FLAG: ['-mthumb --target=avr', '-mllvm --specs=nano.specs'],
  ABI_FLAG: ['-mint8 --specs=nano.specs', '-mllvm --target=avr'],
  SPECS_FILE_FLAG: ['-specs=nano.specs --specs=nano.specs', '-specs'],
  LINK_ONLY_FLAG: ['-lm -Tlink.ld -Wl,-s -r -no-pie', '-nostdlib -fpie'],
  AFFECTS_LINK_FLAG: ['-mthumb -Ofast -pthread', '-O2 -mllvm'],
  PORTABLE_MACHINE_FLAG: ['-mrelax -mfloat-abi=soft', '-mno-outline'],
  CUSTOM_RUNTIME_FLAG: ['-Tlink.ld -nostdlib -Wl,--script=link.ld', '-Wl,--gc-sections'],
  TUNED_LINK_FLAG: ['-Wl,--relax -nostdlib -flto-partition=none', '-nostdlibinc -flto'],
  TUNED_COMPILE_AND_LINK_FLAG: ['-flto -mrelax -mint8 -Ofast', '-O2 -mcall-prologues'],
  SEMANTIC_FLAG: ['-std=c99 -fwrapv -fno-short-enums', '-fwrapv-pointer -O2'],
  ARITHMETIC_FLAG: ['-mint8 -Os -funsigned-char', '-std=c99 -DX'],
  UNSAFE_MATH_FLAG: ['-Ofast -ffinite-math-only', '-fno-fast-math -fno-math-errno'],
  FLOAT_ROUNDING_FLAG: ['-Ofast -fno-fast-math -ffp-contract=off', '-O3 -fwrapv'],
  FLUSH_TO_ZERO_FLAG: ['-ffast-math -mdaz-ftz', '-ffinite-math-only'],
  UNSUPPORTED_FLAG: ['-flto -fsanitize=address --coverage -pg', '-fno-lto -pipe'],
  RUNS_OTHER_CODE_FLAG: ['-fplugin=x.so -B/x --specs=x -wrapper -Xclang', '-Wall -fpic'],
};

test.each(Object.entries(classes))('%s', (name, pattern) => {
  const [members, others] = EXAMPLES[name].map((flags) => flags.split(' '));
  expect([...members, ...others].filter((flag) => pattern.test(flag))).toEqual(members);
});
