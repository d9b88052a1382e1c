#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>

namespace ringio {

// The memory into which a worker reads a whole file. It stays with its slot, so most files allocate nothing.
class Contents {
 public:
  // What the bytes are, once `prepareText` has looked at them.
  enum class Form : std::uint8_t { Utf8, Ascii, Utf16 };

  std::uint8_t* data() const { return bytes_.get(); }
  // Makes room for `sizeBytes`, and keeps what is there. Gives false if there is no memory.
  bool reserve(std::size_t sizeBytes);
  // Ends one use, and frees the memory if there is more of it than `keptBytes`.
  void release(std::size_t keptBytes);

  // Does the slow part of making a string from the first `sizeBytes`, which the JavaScript thread then only
  // copies. Invalid text stays UTF-8, so that V8 replaces its bytes as it does for `Buffer.toString`.
  void prepareText(std::size_t sizeBytes);
  Form form() const { return form_; }
  // The text in `Form::Utf16`.
  const char16_t* units() const { return reinterpret_cast<const char16_t*>(data() + unitsOffset_); }
  std::size_t unitCount() const { return unitCount_; }

 private:
  struct Free {
    void operator()(std::uint8_t* bytes) const { std::free(bytes); }
  };

  std::unique_ptr<std::uint8_t, Free> bytes_;
  std::size_t capacity_ = 0;
  Form form_ = Form::Utf8;
  std::size_t unitsOffset_ = 0;
  std::size_t unitCount_ = 0;
};

}  // namespace ringio
