// The classes that compiler flags are sorted into. Each pattern tests one word, never a separate value.
// Classes that look alike differ on purpose: each one answers the question in its comment.

/** The parts are sources of regular expressions, without the flag's first dash. */
const startsWith = (...parts: string[]): RegExp => new RegExp(`^-(${parts.join('|')})`);
const exactly = (...parts: string[]): RegExp => new RegExp(`^-(${parts.join('|')})$`);

const FORCED_INCLUDE = 'include|imacros';
const INCLUDE_PATH = `I|isystem|iquote|idirafter|${FORCED_INCLUDE}`;
const MACRO_OR_INCLUDE = `D|U|${INCLUDE_PATH}`;
const INCLUDE_PREFIX = 'iprefix|iwithprefix';
const SYSTEM_HEADERS = '-sysroot|isysroot|nostdinc';
const CLANG_TARGET = '-?target';
const SPECS = '-?specs';
/** `-mllvm` looks like a machine flag, but passes an option to LLVM. */
const MACHINE = 'm(?!llvm)';
const CORE = 'mcpu|mmcu';
const ARCHITECTURE = `${CORE}|march|mabi|mfpu|mfloat-abi|mthumb`;
const LTO_SWITCH = 'f(no-)?lto(=|$)';
const FAST_MATH = 'Ofast|ffast-math';
/** These are shared by several classes of linker flags. */
const LINKER_INPUT = 'l|u|Xlinker|nostartfiles';
const LINK_MODE = 'L|T|z|static|shared|rdynamic|nodefaultlibs';
const REPORT = 'stack-usage|callgraph-info|opt-info';

// Syntax

/** The next word is the flag's value. */
export const TAKES_VALUE = exactly(
  MACRO_OR_INCLUDE,
  INCLUDE_PREFIX,
  'iwithprefixbefore|isysroot|-sysroot',
  '[LlBTuxoze]',
  'M[FTQJ]|dumpbase|dumpdir|aux-info',
  'X(clang|linker|assembler|preprocessor)',
  'mllvm|target|wrapper|-param|-plugin',
  SPECS,
);
export const OPT_LEVEL_FLAG = exactly('O(\\d*|s|z|g|fast)');
/** Turns link-time optimisation on or off. */
export const LTO_FLAG = startsWith(LTO_SWITCH);

// Preprocessing

/** Has no effect on text that is already preprocessed. */
export const PREPROCESSOR_FLAG = startsWith(MACRO_OR_INCLUDE, INCLUDE_PREFIX, 'nostdinc|Wp,|Xpreprocessor');
/** The preprocessor flags that can be passed from one compiler to another. */
export const MACRO_OR_INCLUDE_FLAG = startsWith(MACRO_OR_INCLUDE);
/** Names a header or a folder of headers. It captures the flag, and the path if that is attached. */
export const INCLUDE_PATH_FLAG = new RegExp(`^(-(?:${INCLUDE_PATH}))(.*)$`, 's');
export const FORCED_INCLUDE_FLAG = exactly(FORCED_INCLUDE);

// Outputs

/** Controls outputs, warnings or linking. Cassay sets those itself, and they do not affect code generation. */
export const NON_CODEGEN_FLAG = startsWith(
  '[cESPCvw]$|[oxMg]|W(?![pa],)|pedantic|save-temps',
  LINKER_INPUT,
  LINK_MODE,
  'nostdlib',
  `f(no-)?(${REPORT}|dump|analyzer|syntax-only)`,
  'f(no-)?(diagnostics|color-diagnostics|message-length|debug-|file-prefix-map)',
);
/** A command with this flag makes no machine code. */
export const NO_CODE_FLAG = exactly('E|S|MM?|fsyntax-only|###|-version|-help.*|dump(version|machine|specs)|-?print-.*');
/** Would write files into the user's build tree if it were replayed. It does not change the code. */
export const OUTPUT_FLAG = exactly(
  '[ocsv]|-verbose',
  'M(M?D|[PG]|[FTQJ].*)|Wp,-M.*|Wa,-a[^,]*',
  '-?save-temps.*|dumpbase|dumpdir|aux-info',
  `f(${REPORT}|dump-|time-trace|deps-|modules-ts).*`,
);
export const DEBUG_INFO_FLAG = startsWith('g(?!cc-)');

// Machines

/** Names the target of clang. */
export const CLANG_TARGET_FLAG = startsWith(CLANG_TARGET);
export const CORE_FLAG = startsWith(`(${CORE})=`);
/** Chooses the processor or the ABI. */
export const ARCHITECTURE_FLAG = startsWith(`(${ARCHITECTURE})(=|$)`);
/** Chooses the processor, the ABI or the system's headers. A named target overrides it. */
export const MACHINE_CHOICE_FLAG = startsWith(`(${ARCHITECTURE}|marm)\\b`, CLANG_TARGET, SYSTEM_HEADERS);
/** May mean nothing to a compiler for another machine. */
export const MACHINE_SPECIFIC_FLAG = startsWith('m|Wa,', CLANG_TARGET, SYSTEM_HEADERS);
/** Decides which other flags the compiler accepts. */
export const MACHINE_OR_TARGET_FLAG = startsWith(MACHINE, CLANG_TARGET);
/** May choose the ABI or another C library, so all objects of an image need it. */
export const ABI_FLAG = startsWith(MACHINE, `${SPECS}=`);
export const SPECS_FILE_FLAG = startsWith(`${SPECS}=`);

// Linking

/** In a recorded command that both compiles and links, only the link needs it. */
export const LINK_ONLY_FLAG = startsWith(LINKER_INPUT, LINK_MODE, 'Wl,|fuse-ld|e|r$|pie|no-pie');
/** A compile flag that also selects libraries or start-up code, so the link needs it too. */
export const AFFECTS_LINK_FLAG = startsWith(MACHINE, `${SPECS}=`, FAST_MATH, 'fopenmp|pthread|stdlib=');
/** A machine flag that gcc accepts when it links the objects of clang. */
export const PORTABLE_MACHINE_FLAG = startsWith('m(relax|cpu|arch|abi|fpu|float)');
/** Brings a linker script, start-up code or a C library of the user's own. */
export const CUSTOM_RUNTIME_FLAG = startsWith('T|nostdlib|Wl,.*(-T|--script)', SPECS);
/** Tuning adds it only to the link. */
export const TUNED_LINK_FLAG = startsWith(LINKER_INPUT, SPECS, 'Wl,|fuse-ld|flto-partition|nostdlib$');
/** Tuning adds it to the compiles and to the link. */
export const TUNED_COMPILE_AND_LINK_FLAG = startsWith(
  LTO_SWITCH,
  `(${FAST_MATH}|mrelax)$`,
  ARCHITECTURE,
  'mint8|mtiny-stack',
);

// Meaning of the source

/** Changes what a source means, and both gcc and clang know it. */
export const SEMANTIC_FLAG = startsWith(
  'std=|ansi$|mdouble=',
  'f(no-)?(wrapv$|strict-overflow|(un)?signed-char|short-(enums|wchar)|pack-struct)',
  'f(no-)?(exceptions|rtti|gnu89-inline|ms-extensions|threadsafe-statics|char8_t)',
);
/** May change the result of an arithmetic expression, or the code for it. */
export const ARITHMETIC_FLAG = startsWith(
  'm|O',
  CLANG_TARGET,
  SPECS,
  'f(un)?signed-char|fshort-|fwrapv|fsingle|ffast|fno-signed',
);
/** Lets an optimiser break the rules of IEEE 754. */
export const UNSAFE_MATH_FLAG = startsWith(
  FAST_MATH,
  'f(unsafe-math|finite-math|associative-math|reciprocal-math|no-signed-zeros|fp-model=fast)',
);
/** Has any bearing on how floats are rounded, whether it loosens the rules or tightens them. */
export const FLOAT_ROUNDING_FLAG = startsWith(
  'Ofast$',
  'f.*(math|fp-|signed-zeros|honor-|approx-|excess-precision|cx-)',
);
/** Links code that makes the whole process flush subnormal numbers to zero. */
export const FLUSH_TO_ZERO_FLAG = exactly(FAST_MATH, 'mdaz-ftz');

// Flags that are left out

/** Would change the code, but a single function cannot be measured under it. */
export const UNSUPPORTED_FLAG = startsWith(
  'flto|fwhole-program|fsanitize',
  'fprofile-(arcs|generate|instr-generate)|ftest-coverage|-coverage|pg?$',
);
/** Makes the compiler load or run another program. */
export const RUNS_OTHER_CODE_FLAG = startsWith(
  '-?(fplugin|fpass-plugin|wrapper|B|specs|Xclang|config|prefix|gcc-toolchain|fmodule-mapper)',
);
