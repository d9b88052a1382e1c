// evict PATH
// Drops the contents of a file, or of every file below a folder, from the page cache. Unlike drop_caches, it
// needs no privilege and leaves the rest of the machine alone; names and inodes stay cached.

#include <fcntl.h>
#include <fts.h>
#include <stdio.h>
#include <unistd.h>

static int evict(const char* path) {
  const int file = open(path, O_RDONLY);
  if (file < 0) return -1;
  const int error = posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
  close(file);
  return error;
}

int main(int count, char** arguments) {
  FTS* walk = count == 2 ? fts_open(arguments + 1, FTS_PHYSICAL, NULL) : NULL;
  if (walk == NULL) return 2;
  int failed = 0;
  for (const FTSENT* entry = fts_read(walk); entry != NULL && !failed; entry = fts_read(walk)) {
    failed = entry->fts_info == FTS_NS || (entry->fts_info == FTS_F && evict(entry->fts_accpath) != 0);
    if (failed) fprintf(stderr, "cannot evict %s\n", entry->fts_path);
  }
  fts_close(walk);
  return failed;
}
