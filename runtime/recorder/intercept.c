// This library is preloaded into a build. It logs each program that is started to its own file in $CASSAY_RECORD. A log
// is a series of NUL-terminated strings: the folder, the program, each argument prefixed with 'A', and each environment
// variable prefixed with 'E'. A Go program, such as Arduino's builder, starts others without the C library. So each
// build tool also logs itself, in a file whose name ends in "-self".
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <regex.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <time.h>
#include <unistd.h>

typedef int Exec(const char *, char *const[]);
typedef int ExecWith(const char *, char *const[], char *const[]);
typedef int Spawn(pid_t *, const char *, const posix_spawn_file_actions_t *, const posix_spawnattr_t *, char *const[],
                  char *const[]);

// The hooks may run after a vfork, where nothing may be allocated, so everything is looked up beforehand.
static Exec *real_execv, *real_execvp;
static ExecWith *real_execve, *real_execvpe;
static Spawn *real_posix_spawn, *real_posix_spawnp;
static char log_folder[PATH_MAX];

static int is_tool(const char *name) {
  const char *pattern = getenv("CASSAY_TOOLS");
  regex_t tools;
  if (!pattern || regcomp(&tools, pattern, REG_EXTENDED | REG_NOSUB) != 0) return 0;
  int matches = regexec(&tools, name, 0, NULL, 0) == 0;
  regfree(&tools);
  return matches;
}

static void look_up(void) {
  real_execv = dlsym(RTLD_NEXT, "execv");
  real_execvp = dlsym(RTLD_NEXT, "execvp");
  real_execve = dlsym(RTLD_NEXT, "execve");
  real_execvpe = dlsym(RTLD_NEXT, "execvpe");
  real_posix_spawn = dlsym(RTLD_NEXT, "posix_spawn");
  real_posix_spawnp = dlsym(RTLD_NEXT, "posix_spawnp");
  const char *folder = getenv("CASSAY_RECORD");
  snprintf(log_folder, sizeof log_folder, "%s", folder ? folder : "");
}

static void put(int file, const char *bytes, size_t length) {
  for (ssize_t written; length > 0 && (written = write(file, bytes, length)) > 0; length -= written) bytes += written;
}

static void put_text(int file, const char *tag, const char *text) {
  put(file, tag, strlen(tag));
  put(file, text, strlen(text) + 1);
}

// Ninja deletes a response file after use, so its contents are logged instead, prefixed with 'F'.
static void put_argument(int file, const char *argument) {
  int source = argument[0] == '@' ? open(argument + 1, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
  if (source < 0) return put_text(file, "A", argument);
  char buffer[4096];
  off_t offset = 0;
  put(file, "F", 1);
  for (ssize_t length; (length = pread(source, buffer, sizeof buffer, offset)) > 0; offset += length)
    put(file, buffer, length);
  put(file, "", 1);
  close(source);
}

static void log_as(const char *suffix, const char *program, char *const arguments[], char *const environment[]) {
  // Another library's constructor may start a program before ours has run.
  if (!real_execv) look_up();
  char name[PATH_MAX + 64], folder[PATH_MAX];
  struct timespec now;
  if (!log_folder[0] || !getcwd(folder, sizeof folder)) return;
  clock_gettime(CLOCK_MONOTONIC, &now);
  snprintf(name, sizeof name, "%s/%012ld%09ld-%d%s", log_folder, (long)now.tv_sec, now.tv_nsec, (int)getpid(), suffix);
  int file = open(name, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  if (file < 0) return;
  put_text(file, "", folder);
  put_text(file, "", program);
  for (int index = 1; arguments && arguments[0] && arguments[index]; index++) put_argument(file, arguments[index]);
  for (; environment && *environment; environment++) put_text(file, "E", *environment);
  close(file);
}

static void log_invocation(const char *program, char *const arguments[], char *const environment[]) {
  log_as("", program, arguments, environment);
}

// glibc gives a constructor the arguments of `main`, and other C libraries give it none.
__attribute__((constructor)) static void start(int count, char **arguments) {
  look_up();
  if (!is_tool(program_invocation_short_name)) return;
#ifdef __GLIBC__
  if (count > 0) log_as("-self", (const char *)getauxval(AT_EXECFN), arguments, environ);
#endif
  // The subprocesses of a compiler are not recorded.
  unsetenv("CASSAY_RECORD");
  log_folder[0] = 0;
}

int execv(const char *program, char *const arguments[]) {
  log_invocation(program, arguments, environ);
  return real_execv(program, arguments);
}

int execvp(const char *program, char *const arguments[]) {
  log_invocation(program, arguments, environ);
  return real_execvp(program, arguments);
}

int execve(const char *program, char *const arguments[], char *const environment[]) {
  log_invocation(program, arguments, environment);
  return real_execve(program, arguments, environment);
}

int execvpe(const char *program, char *const arguments[], char *const environment[]) {
  log_invocation(program, arguments, environment);
  return real_execvpe(program, arguments, environment);
}

int posix_spawn(pid_t *child, const char *program, const posix_spawn_file_actions_t *actions,
                const posix_spawnattr_t *attributes, char *const arguments[], char *const environment[]) {
  log_invocation(program, arguments, environment);
  return real_posix_spawn(child, program, actions, attributes, arguments, environment);
}

int posix_spawnp(pid_t *child, const char *program, const posix_spawn_file_actions_t *actions,
                 const posix_spawnattr_t *attributes, char *const arguments[], char *const environment[]) {
  log_invocation(program, arguments, environment);
  return real_posix_spawnp(child, program, actions, attributes, arguments, environment);
}
