// held-fs STORE CONTROL MOUNT
// A FUSE file system that shows the folder STORE, and whose calls a test can hold for as long as it likes.
// While the file CONTROL/NAME exists, each call of that name adds a byte to it and then waits. An interrupt
// ends such a wait with EINTR, and makes CONTROL/interrupted. While CONTROL/NAME.fails exists, the call is
// EIO. It prints a line once it is mounted. Its listings give no entry types.

#define FUSE_USE_VERSION 31

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fuse.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

static int store;
static int control;

static int answer(long result) {
  return result < 0 ? -errno : (int)result;
}

static const char* inStore(const char* path) {
  return path[1] == '\0' ? "." : path + 1;
}

// Gives 0 when the call may go on.
static int gate(const char* name) {
  const int arrivals = openat(control, name, O_WRONLY | O_APPEND);
  if (arrivals >= 0) {
    if (write(arrivals, ".", 1) != 1) perror("held-fs");
    close(arrivals);
  }
  while (arrivals >= 0 && faccessat(control, name, F_OK, 0) == 0) {
    if (fuse_interrupted()) {
      close(openat(control, "interrupted", O_WRONLY | O_CREAT, 0600));
      return -EINTR;
    }
    usleep(4000);
  }
  char failure[32];
  snprintf(failure, sizeof failure, "%s.fails", name);
  return faccessat(control, failure, F_OK, 0) == 0 ? -EIO : 0;
}

static void* onInit(struct fuse_conn_info* connection, struct fuse_config* config) {
  (void)connection;
  config->attr_timeout = 0;
  config->hard_remove = 1;
  puts("mounted");
  fflush(stdout);
  return NULL;
}

static int onStat(const char* path, struct stat* status, struct fuse_file_info* file) {
  if (file != NULL) return answer(fstat((int)file->fh, status));
  return gate("stat") ?: answer(fstatat(store, inStore(path), status, AT_SYMLINK_NOFOLLOW));
}

static int onCreate(const char* path, mode_t mode, struct fuse_file_info* file) {
  const int flags = file->flags & (O_ACCMODE | O_CREAT | O_EXCL | O_TRUNC);
  const int fd = gate("open") ?: answer(openat(store, inStore(path), flags, mode));
  file->fh = (uint64_t)fd;
  return fd < 0 ? fd : 0;
}

static int onOpen(const char* path, struct fuse_file_info* file) {
  return onCreate(path, 0, file);
}

static int onRead(const char* path, char* into, size_t size, off_t offset, struct fuse_file_info* file) {
  (void)path;
  return gate("read") ?: answer(pread((int)file->fh, into, size, offset));
}

static int onWrite(const char* path, const char* data, size_t size, off_t offset,
                   struct fuse_file_info* file) {
  (void)path;
  return gate("write") ?: answer(pwrite((int)file->fh, data, size, offset));
}

static int onTruncate(const char* path, off_t size, struct fuse_file_info* file) {
  (void)path;
  return gate("truncate") ?: file == NULL ? -ENOTSUP : answer(ftruncate((int)file->fh, size));
}

static int onSync(const char* path, int dataOnly, struct fuse_file_info* file) {
  (void)path, (void)dataOnly, (void)file;
  return gate("sync");
}

static int onClose(const char* path, struct fuse_file_info* file) {
  (void)path, (void)file;
  return gate("close");
}

static int onRelease(const char* path, struct fuse_file_info* file) {
  (void)path;
  return answer(close((int)file->fh));
}

static int onRename(const char* from, const char* to, unsigned flags) {
  (void)flags;
  return gate("rename") ?: answer(renameat(store, inStore(from), store, inStore(to)));
}

static int onUnlink(const char* path) {
  return answer(unlinkat(store, inStore(path), 0));
}

static int onList(const char* path, void* into, fuse_fill_dir_t add, off_t offset,
                  struct fuse_file_info* file, enum fuse_readdir_flags flags) {
  (void)offset, (void)file, (void)flags;
  const int fd = gate("list") ?: answer(openat(store, inStore(path), O_RDONLY | O_DIRECTORY));
  if (fd < 0) return fd;
  DIR* folder = fdopendir(fd);
  if (folder == NULL) return close(fd), -ENOMEM;
  for (const struct dirent* entry = readdir(folder); entry != NULL; entry = readdir(folder))
    add(into, entry->d_name, NULL, 0, 0);
  closedir(folder);
  // For a test that changes the folder after its names have been read.
  return gate("listed");
}

static int onMakeFolder(const char* path, mode_t mode) {
  return answer(mkdirat(store, inStore(path), mode));
}

static int onRemoveFolder(const char* path) {
  return answer(unlinkat(store, inStore(path), AT_REMOVEDIR));
}

static int onReadLink(const char* path, char* into, size_t size) {
  const int length = answer(readlinkat(store, inStore(path), into, size - 1));
  if (length < 0) return length;
  into[length] = '\0';
  return 0;
}

int main(int argc, char** argv) {
  static const struct fuse_operations operations = {
      .init = onInit,
      .getattr = onStat,
      .create = onCreate,
      .open = onOpen,
      .read = onRead,
      .write = onWrite,
      .truncate = onTruncate,
      .fsync = onSync,
      .flush = onClose,
      .release = onRelease,
      .rename = onRename,
      .unlink = onUnlink,
      .readdir = onList,
      .mkdir = onMakeFolder,
      .rmdir = onRemoveFolder,
      .readlink = onReadLink,
  };
  if (argc != 4) return 2;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  store = open(argv[1], O_RDONLY);
  control = open(argv[2], O_RDONLY);
  char* arguments[] = {argv[0], "-f", "-omax_threads=400", argv[3]};
  return fuse_main(4, arguments, &operations, NULL);
}
