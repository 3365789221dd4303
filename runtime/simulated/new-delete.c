/* C++'s new and delete, by their mangled names. They replace the C++ library's own, because a block may be allocated
   by the library and freed by the user's code, or the other way round. */
#include <stddef.h>

void *cassay_malloc(size_t size);
void cassay_free(void *pointer);

void *_Znwj(size_t size) { return cassay_malloc(size); }
void _ZdlPv(void *pointer) { cassay_free(pointer); }
