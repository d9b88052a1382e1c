// slow-mount FOLDER DELAY_MS [IMAGE]
// A file system on which every call takes DELAY_MS. Every name is a file of one block of the benchmark's
// pattern, and a write of anything else fails. With IMAGE, every name reads as that file, uncached: a slow
// disk for a loop device. It prints a line once mounted, and unmounts when its standard input closes, so it
// cannot outlive the harness.

#define FUSE_USE_VERSION 31

#include <errno.h>
#include <fcntl.h>
#include <fuse.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { kFileBytes = 4096 };

static uint32_t content[kFileBytes / 4];
static pthread_t mainThread;
static unsigned delayUs;
static int image = -1;

static int slowly(int result) {
  usleep(delayUs);
  return result;
}

static void* watchInput(void* unused) {
  while (getchar() != EOF) continue;
  pthread_kill(mainThread, SIGTERM);
  return unused;
}

static void* onInit(struct fuse_conn_info* connection, struct fuse_config* config) {
  (void)connection;
  // Names are cached, as on a network mount, and everything else is asked for each time.
  config->entry_timeout = 3600;
  config->attr_timeout = 0;
  config->direct_io = image >= 0;
  pthread_t watcher;
  pthread_create(&watcher, NULL, watchInput, NULL);
  puts("mounted");
  fflush(stdout);
  return NULL;
}

static int onStat(const char* path, struct stat* status, struct fuse_file_info* file) {
  (void)file;
  const mode_t mode = strcmp(path, "/") == 0 ? S_IFDIR | 0700 : S_IFREG | 0600;
  const off_t size = image < 0 ? kFileBytes : lseek(image, 0, SEEK_END);
  *status = (struct stat){.st_mode = mode, .st_nlink = 1, .st_uid = getuid(), .st_size = size};
  return slowly(0);
}

static int onStatFileSystem(const char* path, struct statvfs* status) {
  (void)path, (void)status;
  return slowly(0);
}

static int onOpenOrClose(const char* path, struct fuse_file_info* file) {
  (void)path, (void)file;
  return slowly(0);
}

static int onRead(const char* path, char* into, size_t size, off_t offset, struct fuse_file_info* file) {
  (void)path, (void)file;
  if (image >= 0) {
    const ssize_t got = pread(image, into, size, offset);
    return slowly(got < 0 ? -errno : (int)got);
  }
  if (offset >= kFileBytes) return slowly(0);
  const size_t left = (size_t)(kFileBytes - offset);
  const size_t count = size < left ? size : left;
  memcpy(into, (const char*)content + offset, count);
  return slowly((int)count);
}

static int onWrite(const char* path, const char* data, size_t size, off_t offset,
                   struct fuse_file_info* file) {
  (void)path, (void)file;
  const int right =
      (size_t)offset + size <= kFileBytes && memcmp(data, (const char*)content + offset, size) == 0;
  return slowly(right ? (int)size : -EIO);
}

int main(int argc, char** argv) {
  static const struct fuse_operations operations = {
      .init = onInit,
      .getattr = onStat,
      .statfs = onStatFileSystem,
      .open = onOpenOrClose,
      .flush = onOpenOrClose,
      .read = onRead,
      .write = onWrite,
  };
  if (argc < 3) return 2;
  delayUs = (unsigned)strtoul(argv[2], NULL, 10) * 1000;
  if (argc > 3) image = open(argv[3], O_RDONLY);
  if (argc > 3 && image < 0) return 2;
  for (uint32_t index = 0; index < kFileBytes / 4; index++) content[index] = (index + 1) * 0x9e3779b1U;
  mainThread = pthread_self();

  struct fuse_args args = FUSE_ARGS_INIT(0, NULL);
  for (int index = 0; index < 2; index++) fuse_opt_add_arg(&args, argv[index]);
  fuse_opt_add_arg(&args, "-f");
  // Covers SIGKILL, which leaves this program no chance to unmount.
  fuse_opt_add_arg(&args, "-oauto_unmount");
#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 12)
  // Since 3.12, only ten calls are served at once by default.
  fuse_opt_add_arg(&args, "-omax_threads=256");
#endif
  return fuse_main(args.argc, args.argv, &operations, NULL);
}
