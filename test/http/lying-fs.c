// lying-fs MOUNT
// A FUSE file system whose sizes say nothing. The file CLAIMED-ACTUAL claims the first size and has the
// second, and its byte at each position is that position modulo 251. With "-stream" added it cannot seek.
// It prints a line once it is mounted.

#define FUSE_USE_VERSION 31

#include <errno.h>
#include <fuse.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>

static void* onInit(struct fuse_conn_info* connection, struct fuse_config* config) {
  (void)connection;
  config->direct_io = 1;
  puts("mounted");
  fflush(stdout);
  return NULL;
}

static int onStat(const char* path, struct stat* status, struct fuse_file_info* file) {
  (void)file;
  if (path[1] != '\0' && strchr(path, '-') == NULL) return -ENOENT;
  status->st_mode = path[1] == '\0' ? S_IFDIR | 0555 : S_IFREG | 0444;
  status->st_nlink = 1;
  status->st_size = strtol(path + 1, NULL, 10);
  status->st_mtime = status->st_ctime = 1700000000;
  return 0;
}

static int onOpen(const char* path, struct fuse_file_info* file) {
  file->nonseekable = strstr(path, "-stream") != NULL;
  return 0;
}

static int onRead(const char* path, char* into, size_t size, off_t offset, struct fuse_file_info* file) {
  (void)file;
  const off_t end = strtol(strchr(path, '-') + 1, NULL, 10);
  int count = 0;
  for (; (size_t)count < size && offset + count < end; count++) into[count] = (char)((offset + count) % 251);
  return count;
}

int main(int count, char** arguments) {
  if (count != 2) return 2;
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  const struct fuse_operations operations = {
      .init = onInit, .getattr = onStat, .open = onOpen, .read = onRead};
  char* options[] = {arguments[0], "-f", arguments[1]};
  return fuse_main(3, options, &operations, NULL);
}
