
#ifndef REPEAT_H
#define REPEAT_H

// The count is a plain decimal number up to REPEAT_MAX, or a macro for one. It may stand in
// parentheses. Any other count is a compile error. All of these expand in the preprocessor.
#define REPEAT_MAX @MAX@

// REPEAT(8, shift_out_bit())
#define REPEAT(n, ...) do { REPEAT_COUNT_(n)(REPEAT_PLAIN_, (__VA_ARGS__)) } while (0)

// REPEAT_INDEXED(4, i, sum += data[i]), where i is a constant from 0 to n - 1
#define REPEAT_INDEXED(n, index, ...) \
  do { REPEAT_COUNT_(n)(REPEAT_INDEXED_, (index, __VA_ARGS__)) } while (0)

// NOPS(5) is one asm statement, so the compiler puts nothing between the instructions.
#define NOPS(n) __asm__ __volatile__("" REPEAT_COUNT_(n)(REPEAT_NOP_, ()))

#define REPEAT_OPEN_(...) __VA_ARGS__
#define REPEAT_PLAIN_(number, statement) REPEAT_OPEN_ statement;
#define REPEAT_INDEXED_(number, parts) REPEAT_BLOCK_(number, REPEAT_OPEN_ parts)
#define REPEAT_BLOCK_(...) REPEAT_SCOPE_(__VA_ARGS__)
#define REPEAT_SCOPE_(number, index, ...) { enum { index = number }; __VA_ARGS__; }
#define REPEAT_NOP_(number, nothing) "nop\n"

// Both 8 and (8) become REPEAT_MARK_ 8, and then REPEAT_8_.
#define REPEAT_MARK_(n) REPEAT_MARK_ n
#define REPEAT_NO_REPEAT_MARK_
#define REPEAT_COUNT_(n) REPEAT_UNMARK_(REPEAT_MARK_ n)
#define REPEAT_UNMARK_(marked) REPEAT_NAME_(REPEAT_JOIN_(marked))
#define REPEAT_JOIN_(marked) REPEAT_NO_##marked
#define REPEAT_NAME_(n) REPEAT_PASTE_(n)
#define REPEAT_PASTE_(n) REPEAT_##n##_

@STEPS@

#endif
