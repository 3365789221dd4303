/* These functions are traps: when the simulated core reaches one, a TrapHandler in TypeScript does its work. Each only
   has to exist and return. */
#define TRAP(name) \
  __attribute__((noinline)) void name(void) { __asm__ volatile(""); }

TRAP(cassay_done) TRAP(cassay_point) TRAP(cassay_wait) TRAP(cassay_turn) TRAP(cassay_array)
TRAP(cassay_reject) TRAP(cassay_begin) TRAP(cassay_stop)
TRAP(cassay_event) TRAP(cassay_argument) TRAP(cassay_target) TRAP(cassay_string) TRAP(cassay_text) TRAP(cassay_fill)
TRAP(cassay_call_count) TRAP(cassay_readable_bytes) TRAP(cassay_local_bytes)
TRAP(cassay_exit) TRAP(cassay_abort) TRAP(cassay_assert) TRAP(cassay_print) TRAP(cassay_input)
TRAP(cassay_volatile_site)
TRAP(cassay_malloc) TRAP(cassay_calloc) TRAP(cassay_realloc) TRAP(cassay_free) TRAP(cassay_strdup)

#define HANDLER(name, fault) TRAP(__ubsan_handle_##name)
#include "../undefined.def"
TRAP(__ubsan_handle_type_mismatch) TRAP(__ubsan_handle_type_mismatch_v1)

/* Here ASan only poisons the redzones between locals, and the simulator does the checking, so its hooks do nothing. */
TRAP(cassay_ignore)

#ifdef __AVR__
/* The simulator loads variables itself, so libgcc's start-up loops must stay out. */
TRAP(__do_copy_data) TRAP(__do_clear_bss) TRAP(__do_global_ctors) TRAP(__do_global_dtors)
#endif
