/* The trace of a call's externally visible events, in order: calls of stubs, volatile accesses and printing. */
#include "runner.h"

#define MAX_STUBS 4096
#define MAX_REPEATS (1 << 20)
#define MAX_POINTEE_BYTES 65536
#define MAX_LOCAL_BYTES 4096

static uint16_t stub_calls[MAX_STUBS];
static unsigned stub_count, turns;

/* A record is a tag, a 64-bit operand, a size, and that many bytes. Returns its end. */
static uint8_t *write_record(uint8_t *into, uint32_t tag, uint64_t operand, const void *bytes, uint32_t size) {
  memcpy(into, &tag, 4);
  memcpy(into + 4, &operand, 8);
  memcpy(into + 12, &size, 4);
  if (size) memcpy(into + 16, bytes, size);
  return into + 16 + size;
}

/* Equal consecutive reads are run-length encoded, since a polling loop with a time-out could overflow the trace. */
static struct { size_t start, end; uint64_t count; } last_read;

static int is_repeated_read(uint64_t operand, const void *bytes, size_t size) {
  const uint8_t *last = call->trace + last_read.start;
  if (last_read.end != last_read.start + 16 + size) return 0;
  if (call->trace_size != last_read.end + (last_read.count ? 16 : 0)) return 0;
  return memcmp(last + 4, &operand, 8) == 0 && memcmp(last + 16, bytes, size) == 0;
}

static void record(enum record tag, uint64_t operand, const void *bytes, size_t size) {
  if (!call->is_running) return;
  call->steps += 4;
  if (call->trace_size == 0) last_read.end = 0;
  if (size + 16 > TRACE_LIMIT - call->trace_size) finish(UNFINISHED, "events", call->last_block);
  if (tag == RECORD_READ && is_repeated_read(operand, bytes, size)) {
    if (++last_read.count > MAX_REPEATS) finish(UNFINISHED, "events", call->last_block);
    uint8_t *end = write_record(call->trace + last_read.end, RECORD_REPEATS, last_read.count, NULL, 0);
    call->trace_size = end - call->trace;
    return;
  }
  last_read.start = call->trace_size;
  call->trace_size = write_record(call->trace + call->trace_size, tag, operand, bytes, size) - call->trace;
  last_read.end = tag == RECORD_READ ? call->trace_size : 0;
  last_read.count = 0;
}

static void reset_trace(void) {
  call->trace_size = 0;
  pending_write.size = 0;
  local_bytes[0] = local_bytes[1] = 0;
  readings.used = turns = 0;
  memset(stub_calls, 0, stub_count * sizeof *stub_calls);
}

void cassay_begin(void) { reset_trace(); }
void cassay_reject(void) { finish(REJECTED, "", 0); }
void cassay_stop(void) { finish(STOPPED, "", 0); }
void cassay_turn(unsigned limit) {
  if (turns++ == limit) finish(STOPPED, "turns", 0);
}
void cassay_threw(const char *type) { finish(THREW, type, 0); }

unsigned cassay_event(unsigned stub) {
  record_pending_write();
  record_local_accesses();
  record_printed();
  record(RECORD_CALL, stub, NULL, 0);
  if (stub >= MAX_STUBS) return 0;
  if (stub >= stub_count) stub_count = stub + 1;
  return stub_calls[stub]++;
}

unsigned cassay_call_count(void) {
  unsigned count = 0;
  for (unsigned stub = 0; stub < stub_count; stub++) count += stub_calls[stub];
  return count;
}

void cassay_argument(const void *value, size_t size) { record(RECORD_ARGUMENT, 0, value, size); }

/* A stub may be handed anything as a pointer, such as a register's address or a number. */
static size_t readable_length(const void *pointer, size_t size) {
  uintptr_t address = (uintptr_t)pointer;
  if (size > MAX_POINTEE_BYTES) size = MAX_POINTEE_BYTES;
  if (IN_STACK(address) && size > stack_top - address) size = stack_top - address;
  if (IN_ARENA(address) || IN_STACK(address)) return usable_length(address, size);
  if (!IN_IMAGE(address) && address < DEVICES_END) return 0;
  uintptr_t page = getpagesize(), end = address & -page;
  while (end < address + size && msync((void *)end, 1, MS_ASYNC) == 0) end += page;
  if (end <= address) return 0;
  return usable_length(address, end - address < size ? end - address : size);
}

size_t cassay_readable_bytes(const void *pointer, size_t size, size_t limit) {
  int knows_end = IN_ARENA(pointer) || ((options & IS_CHECKED) && (IN_STACK(pointer) || IN_IMAGE(pointer)));
  return readable_length(pointer, knows_end ? limit : size);
}

size_t cassay_local_bytes(const void *pointer, size_t guess) {
  return IN_STACK(pointer) ? cassay_readable_bytes(pointer, guess, MAX_LOCAL_BYTES) : 0;
}

void cassay_target(const void *pointer, size_t size, size_t limit) {
  record(RECORD_TARGET, 0, pointer, cassay_readable_bytes(pointer, size, limit));
}

void cassay_string(const void *pointer) {
  size_t limit = 256, length;
  while ((length = strnlen(pointer ? pointer : "", readable_length(pointer, limit))) == limit) limit *= 16;
  record(RECORD_TARGET, 0, pointer, length);
}

void cassay_format(const char *format, va_list arguments) {
  static char text[MAX_POINTEE_BYTES];
  int size = format ? vsnprintf(text, sizeof text, format, arguments) : 0;
  record(RECORD_TEXT, 0, text, size < 0 ? 0 : size < MAX_POINTEE_BYTES ? size : MAX_POINTEE_BYTES - 1);
}

extern char __data_start[];

void cassay_fill(void *pointer, size_t size, const void *pool, size_t pool_size, size_t start) {
  if (!IN_ARENA(pointer) && !IN_STACK(pointer) && !IN_RANGE(pointer, __data_start, _end)) return;
  size = readable_length(pointer, size);
  for (size_t index = 0; index < size; index++)
    ((uint8_t *)pointer)[index] = ((const uint8_t *)pool)[(start + index) % pool_size];
}
