// What the builder's headers and static libraries take from a glibc after 2.28. These definitions are private
// to the addon, so it asks the C library for none of them. `portable.cmake` says where this is compiled.
//
// The headers that declare these functions are left out, since each glibc declares them differently.

#include <elf.h>
#include <linux/fcntl.h>
#include <sys/syscall.h>

#include <cstddef>
#include <cstdint>

namespace {

// The first members of `dl_phdr_info`.
struct LoadedObject {
  std::uintptr_t base;
  const char* name;
  const Elf64_Phdr* segments;
  std::uint16_t segmentCount;
};

// The first members of `dl_find_object`. GCC's unwinder reads only the last.
struct FoundObject {
  std::uint64_t flags;
  void* start;
  void* end;
  void* linkMap;
  void* unwindTable;
};

struct Search {
  std::uintptr_t address;
  std::uintptr_t unwindTable;
};

int holdsAddress(LoadedObject* object, std::size_t, Search* search) {
  bool holds = false;
  search->unwindTable = 0;
  for (std::size_t index = 0; index < object->segmentCount; index++) {
    const Elf64_Phdr& segment = object->segments[index];
    const std::uintptr_t start = object->base + segment.p_vaddr;
    if (segment.p_type == PT_LOAD && search->address - start < segment.p_memsz) holds = true;
    if (segment.p_type == PT_GNU_EH_FRAME) search->unwindTable = start;
  }
  return holds ? 1 : 0;
}

}  // namespace

extern "C" {

long syscall(long number, ...);
unsigned long strtoul(const char* text, char** end, int base);
int dl_iterate_phdr(int (*each)(LoadedObject*, std::size_t, Search*), Search* search);

// From 2.32. Node always has more than one thread.
char __libc_single_threaded = 0;

// From 2.33. On x64 and arm64, the C library's `struct stat` is the kernel's.
int fstat64(int fd, void* status) {
  return static_cast<int>(syscall(SYS_fstat, fd, status));
}

int fstatat64(int folder, const char* path, void* status, int flags) {
  return static_cast<int>(syscall(SYS_newfstatat, folder, path, status, flags));
}

int stat64(const char* path, void* status) {
  return fstatat64(AT_FDCWD, path, status, 0);
}

int lstat64(const char* path, void* status) {
  return fstatat64(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
}

int mknodat(int folder, const char* path, unsigned mode, std::uint64_t device) {
  return static_cast<int>(syscall(SYS_mknodat, folder, path, mode, device));
}

// From 2.35. The unwinder finds a frame's table with it.
int _dl_find_object(void* address, FoundObject* found) {
  Search search{reinterpret_cast<std::uintptr_t>(address), 0};
  if (dl_iterate_phdr(holdsAddress, &search) == 0) return -1;
  *found = {0, nullptr, nullptr, nullptr, reinterpret_cast<void*>(search.unwindTable)};
  return 0;
}

// From 2.38. It differs only in taking the prefix `0b`.
unsigned long __isoc23_strtoul(const char* text, char** end, int base) {
  return strtoul(text, end, base);
}

#ifndef __GLIBC__
// Where this name is missing, GCC's libraries take the program to have one thread, and lock nothing.
int pthread_key_create(unsigned* key, void (*destroy)(void*));
int __pthread_key_create(unsigned* key, void (*destroy)(void*)) {
  return pthread_key_create(key, destroy);
}

// The C++ library expects glibc's, which gives the text. musl's gives a number.
char* strerror(int error);
char* strerror_r(int error, char*, std::size_t) {
  return strerror(error);
}
#endif

}  // extern "C"
