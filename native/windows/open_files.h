#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "core/cache_history.h"
#include "windows/describe.h"
#include "windows/system.h"

namespace ringio {

// What the engine keeps beside a descriptor that it opened.
class OpenFile {
 public:
  // On the port: the handle of a pipe, or a disk file's second one. Null until it is set, which is done once.
  HANDLE overlapped() const { return overlapped_.load(); }
  void setOverlapped(UniqueHandle handle) {
    owned_ = std::move(handle);
    overlapped_ = owned_.get();
  }

  // Counts the transfers that could have used a second handle, until that is due.
  std::uint32_t transfersOnFirst = 0;
  // For the JavaScript thread only.
  CacheHistory cache;
  // The reads on workers that have had to wait, and that `cache` has not heard of yet.
  std::atomic<std::uint32_t> unreportedMisses{0};
  // The most that one write may move.
  DWORD writeLimitBytes = MAXDWORD;
  // A handle that may only append cannot lock, so such a file gets one more on its first lock.
  UniqueHandle forLocks;
  bool everLocked = false;

 private:
  UniqueHandle owned_;
  std::atomic<HANDLE> overlapped_{nullptr};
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
