// What Node's binary and Debian's C++ library take from glibc, and musl lacks. With it, that Node runs on
// musl, and can test the addon for Alpine. The addon itself needs none of it, which scripts/lib/linkage.mjs
// checks.

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/random.h>

int fcntl64(int fd, int command, long argument) {
  return fcntl(fd, command, argument);
}

int __register_atfork(void (*before)(void), void (*inParent)(void), void (*inChild)(void)) {
  return pthread_atfork(before, inParent, inChild);
}

int __pthread_key_create(pthread_key_t* key, void (*destroy)(void*)) {
  return pthread_key_create(key, destroy);
}

char __libc_single_threaded = 0;

// V8 looks here only if the C library cannot tell it where a thread's stack is.
void* __libc_stack_end;

unsigned long __isoc23_strtoul(const char* text, char** end, int base) {
  return strtoul(text, end, base);
}

unsigned arc4random(void) {
  unsigned value = 0;
  getrandom(&value, sizeof value, 0);
  return value;
}

const char* gnu_get_libc_version(void) {
  return "";
}

// The destructors of Node's thread-local objects are left out.
int __cxa_thread_atexit_impl(void) {
  return 0;
}

int backtrace(void) {
  return 0;
}

// GCC's own, which musl's loader does not find in libgcc_s, because they have only hidden versions.
unsigned __cpu_model[4];
void __cpu_indicator_init(void) {}

// No test gets to these.
#define UNREACHED(name) \
  void name(void) {     \
    abort();            \
  }
UNREACHED(__strftime_l)
UNREACHED(_dl_find_object)
UNREACHED(backtrace_symbols)
UNREACHED(backtrace_symbols_fd)
UNREACHED(getcontext)
UNREACHED(makecontext)
UNREACHED(setcontext)
UNREACHED(strfromf128)
UNREACHED(strtof128)
