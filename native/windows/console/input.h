#pragma once

#include <string>

#include "windows/system.h"

namespace ringio {

// Gives what is typed on the console as UTF-8, whatever its code page. A process has one console, so all its
// descriptors share this. For one thread of the pool at a time.
class ConsoleInput {
 public:
  // Gives the count, 0 for a line that starts with Ctrl+Z, or an error number.
  std::int64_t read(const Operation& operation, HANDLE console, Span into);

 private:
  // Reads until `ready_` has something and gives 1, or gives the result of the operation.
  std::int64_t fill(const Operation& operation, HANDLE console);

  // The part of a line that was typed before a cancel, or the first half of a surrogate pair.
  std::wstring typed_;
  // What a smaller read has left.
  std::string ready_;
};

}  // namespace ringio
