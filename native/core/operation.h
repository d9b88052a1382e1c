#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "core/contents.h"
#include "protocol.h"

namespace ringio {

// The number behind a protocol constant.
template <typename Enum>
constexpr std::int32_t value(Enum constant) {
  return static_cast<std::int32_t>(constant);
}

constexpr std::int64_t kCancelled = value(Outcome::Cancelled);
constexpr std::int64_t kDeclined = value(Outcome::Declined);
constexpr std::size_t kInlineBytes = value(Limit::InlineBytes);
constexpr std::size_t kInlineTransferBytes = value(Limit::InlineTransferBytes);
constexpr std::size_t kStatBytes = value(StatField::Count) * sizeof(std::int64_t);

using Clock = std::chrono::steady_clock;

// A piece of JavaScript's memory, laid out as `iovec` is.
struct Span {
  void* data;
  std::size_t size;
};

// What has an operation at the moment, and so where a cancel must go.
enum class Holder : std::uint8_t { None, Backend, Kernel, Readiness, Pool };

// Where an operation was carried out. One delivery has only a few results from workers or devices, so that
// these get new work in time. A wait for a stream counts as the JavaScript thread's.
enum class RanOn : std::uint8_t { JavaScriptThread, Worker, Device };

// One slot of the engine's table. `src/engine/contract/request.ts` says which fields each code uses; none has
// a second meaning. Its address and the memory it points to stay valid from submission until the backend
// hands it back.
//
// The fields of a read or write come first and share a cache line, since they cross to a worker and back.
struct alignas(64) Operation {
  Code code = Code::Nothing;
  int fd = -1;
  std::int32_t traits = 0;
  std::int32_t options = 0;
  // The range of a transfer, an allocation or a copy.
  std::int64_t position = -1;
  std::uint64_t length = 0;
  std::uint8_t* data = nullptr;
  // Moved so far, by an operation that takes several system calls.
  std::uint64_t doneBytes = 0;
  std::int64_t result = 0;
  // How long a worker took over it, up to four seconds.
  std::chrono::duration<std::uint32_t, std::nano> elapsed{};
  std::atomic<bool> cancelled{false};

  // For the JavaScript thread only.
  alignas(64) std::uint32_t slot = 0;
  Holder holder = Holder::None;
  RanOn ranOn = RanOn::JavaScriptThread;
  // It did not wait for a batch, and neither will what follows from it.
  bool startedAtOnce = false;

  std::vector<Span> vectors;
  // UTF-8, or the bytes of a Buffer path.
  std::string path;
  // A second path, a temporary name, or a list in which a zero byte ends each item.
  std::string otherPath;
  // Where a stat result goes.
  std::uint8_t* status = nullptr;
  // Where `status` points with `Option::InReply`.
  std::array<std::uint8_t, kStatBytes> ownStatus;
  struct {
    std::int32_t flags = 0;
    std::uint32_t permissions = 0;
  } open;
  struct {
    std::int64_t offset = 0;
    Whence whence = Whence::Start;
  } seek;
  struct {
    std::int64_t sizeBytes = 0;
  } truncate;
  struct {
    Advice advice = Advice::Normal;
  } advise;
  struct {
    int targetFd = -1;
  } copyRange;
  struct {
    // As `uv_fs_copyfile` takes them.
    std::int32_t flags = 0;
  } copyFile;
  struct {
    int targetFd = -1;
    // A `double` of JavaScript's, which counts the bytes copied so far.
    std::uint8_t* progress = nullptr;
  } changeEntries;
  struct {
    std::int64_t maxBytes = 0;
  } wholeRead;
  struct {
    int mode = 0;
  } access;
  struct {
    std::uint32_t uid = 0;
    std::uint32_t gid = 0;
  } owner;
  // For `MakeFolder`, `ChangeMode` and `ChangeFileMode`.
  struct {
    std::uint32_t permissions = 0;
  } mode;
  struct {
    double accessed = 0;
    double modified = 0;
  } times;
  struct {
    std::int64_t maxDepth = 0;
    std::int64_t maxEntries = 0;
  } scan;

  // What an open or a `Describe` found the descriptor to be.
  struct {
    std::int32_t traits = 0;
    std::int64_t sizeBytes = 0;
  } found;
  // The call that a whole-file operation had got to, for its error.
  Code step = Code::Nothing;
  // What a whole-file read found, `result` bytes long. A backend may use it as scratch for other codes.
  Contents contents;

  bool is(Trait trait) const { return (traits & value(trait)) != 0; }
  bool has(Option option) const { return (options & value(option)) != 0; }
  bool reads() const { return code == Code::Read || code == Code::ReadVector; }
  bool writes() const { return code == Code::Write || code == Code::WriteVector; }
  bool vectored() const { return code == Code::ReadVector || code == Code::WriteVector; }
  bool readsWholeFile() const { return code == Code::ReadFile || code == Code::Fetch; }
  bool hasContents() const {
    if (readsWholeFile()) return data == nullptr;
    return code == Code::RealPath || code == Code::ReadLink || code == Code::Scan ||
           code == Code::ChangeEntries;
  }

  // Once it is finished: the result is a descriptor that the engine opened.
  bool gaveDescriptor() const {
    if (result < 0) return false;
    return code == Code::Open || code == Code::OpenBelow ||
           (readsWholeFile() && (found.traits & value(Trait::HandedOver)) != 0);
  }

  // Once it is finished: the result is the length of `contents`.
  bool gaveContents() const { return hasContents() && result >= 0 && !gaveDescriptor(); }

  // Cut short, it could have had any part of its effect. So once it has begun, it is never interrupted.
  bool isIrreversible() const {
    switch (code) {
      case Code::Write:
      case Code::WriteVector:
        return !is(Trait::Stream);
      case Code::Close:
      case Code::Sync:
      case Code::Truncate:
      case Code::Allocate:
      case Code::Unlock:
      case Code::Rename:
      case Code::Unlink:
      case Code::CopyRange:
      case Code::MakeFolder:
      case Code::RemoveFolder:
      case Code::Symlink:
      case Code::Link:
      case Code::ChangeMode:
      case Code::ChangeOwner:
      case Code::SetTimes:
      case Code::ChangeFileMode:
      case Code::ChangeFileOwner:
      case Code::SetFileTimes:
      case Code::InheritAttributes:
      case Code::CopyFile:
      case Code::ChangeEntries:
        return true;
      case Code::Scan:
        return has(Option::Remove);
      default:
        return false;
    }
  }
};

using Operations = std::vector<Operation*>;

}  // namespace ringio
