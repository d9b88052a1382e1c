#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "windows/describe.h"
#include "windows/system.h"

namespace ringio {

// What the engine keeps beside a descriptor that it opened.
//
// The descriptor of a disk file holds an ordinary synchronous handle, since `node:fs` and child processes may
// be given it, and their calls fail on an overlapped one. Only that kind has a position, too. The completion
// port works on a second handle for the same file.
struct OpenFile {
  // On the port. Null where Windows would do the transfers synchronously anyway.
  UniqueHandle overlapped;
  // A write that ends beyond this may extend the file's data, which blocks even on an overlapped handle.
  std::atomic<std::int64_t> writtenBytes{0};
  // The most that one write may move.
  DWORD writeLimitBytes = MAXDWORD;
  // A handle that may only append cannot lock, so such a file gets one more on its first lock.
  UniqueHandle forLocks;
  bool everLocked = false;
};

// The engine's open files by descriptor. Safe from any thread.
class OpenFiles {
 public:
  // Replaces the entry of a descriptor that someone else closed.
  void add(int fd, std::shared_ptr<OpenFile> file) {
    const std::lock_guard lock(mutex_);
    files_[fd].swap(file);
  }

  // Null for a descriptor that was opened elsewhere.
  std::shared_ptr<OpenFile> find(const Operation& operation) {
    if (!operation.is(kOwnTrait)) return nullptr;
    const std::lock_guard lock(mutex_);
    const auto entry = files_.find(operation.fd);
    return entry == files_.end() ? nullptr : entry->second;
  }

  std::shared_ptr<OpenFile> take(int fd) {
    const std::lock_guard lock(mutex_);
    auto entry = files_.extract(fd);
    return entry ? std::move(entry.mapped()) : nullptr;
  }

 private:
  std::mutex mutex_;
  std::unordered_map<int, std::shared_ptr<OpenFile>> files_;
};

}  // namespace ringio
