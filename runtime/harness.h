/* What generated harness code may call. Every engine provides these. This text is appended to source that is
   preprocessed already, so it must be valid C89 and C++, and hold no directives. */

typedef __typeof__(sizeof 0) cassay_size;

/* The input violates an assumption. Does not return. */
void cassay_reject(void);
/* The assumptions hold. Discards the events that were recorded while checking them. */
void cassay_begin(void);
/* A function that never returns was called. Does not return. */
void cassay_stop(void);
/* An exception left the function. Does not return. */
void cassay_threw(const char *type);

/* Records a call of a stub, and returns how many came before it. The next four describe its arguments. */
unsigned cassay_event(unsigned stub);
void cassay_argument(const void *value, cassay_size size);
/* Records the last argument's pointee: `size` bytes, or up to `limit` if the end of the object is known. */
void cassay_target(const void *pointer, cassay_size size, cassay_size limit);
void cassay_string(const void *pointer);
void cassay_format(const char *format, __builtin_va_list arguments);

/* How many bytes cassay_target would record. */
cassay_size cassay_readable_bytes(const void *pointer, cassay_size size, cassay_size limit);
/* The bytes from a pointer to the end of its local, or `guess` if that end is not known. It is 0 for any other memory. */
cassay_size cassay_local_bytes(const void *pointer, cassay_size guess);

/* How many calls of any stubs have been recorded. */
unsigned cassay_call_count(void);

/* Writes `size` bytes through a stub's output parameter, from `start` in a pool that wraps around. */
void cassay_fill(void *pointer, cassay_size size, const void *pool, cassay_size pool_size, cassay_size start);
