#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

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

// A piece of JavaScript's memory, laid out as `iovec` is.
struct Span {
  void* data;
  std::size_t size;
};

// What has an operation at the moment, and so where a cancel must go.
enum class Holder : std::uint8_t { None, Backend, Kernel, Readiness, Pool };

// One slot of the engine's table; `src/engine/protocol.ts` says what each field means for each code. Its
// address and the memory it points to stay valid from submission until the backend hands it back.
struct Operation {
  Code code = Code::Nothing;
  std::uint32_t slot = 0;
  int fd = -1;
  std::int32_t traits = 0;
  std::int32_t options = 0;
  std::int32_t arg = 0;
  std::uint32_t mode = 0;
  std::int64_t position = -1;
  std::uint64_t length = 0;
  // The bytes to transfer, or where a stat result goes.
  std::uint8_t* data = nullptr;
  std::vector<Span> vectors;
  // UTF-8, or the bytes of a Buffer path.
  std::string path;
  std::string secondPath;

  std::int64_t result = 0;
  std::int32_t detail = 0;
  std::int64_t size = 0;
  // What `ReadFile` found, `result` bytes long. A backend may use it as scratch for other codes.
  std::unique_ptr<std::uint8_t[]> contents;
  // Holds them instead where `contents` is empty. It stays with the slot, which saves an allocation for each
  // file.
  std::unique_ptr<std::uint8_t[]> keptContents;

  // Read and written on the JavaScript thread only.
  Holder holder = Holder::None;
  std::atomic<bool> cancelled{false};

  bool is(Trait trait) const { return (traits & value(trait)) != 0; }
  bool has(Option option) const { return (options & value(option)) != 0; }
  bool reads() const { return code == Code::Read || code == Code::ReadVector; }
  bool readsWholeFile() const { return code == Code::ReadFile || code == Code::Fetch; }
  // Once it is finished: the result is a descriptor that the engine opened.
  bool gaveDescriptor() const {
    const bool handedOver = readsWholeFile() && (detail & value(Trait::HandedOver)) != 0;
    return result >= 0 && (code == Code::Open || handedOver);
  }
  bool writes() const { return code == Code::Write || code == Code::WriteVector; }
};

using Operations = std::vector<Operation*>;

}  // namespace ringio
