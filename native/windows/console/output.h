#pragma once

#include <string>
#include <unordered_map>

#include "windows/system.h"

namespace ringio {

// Shows UTF-8 on the console, whatever its code page. For one thread of the pool at a time.
class ConsoleOutput {
 public:
  // Gives the count of bytes taken, which is short after a cancel, or an error number.
  std::int64_t write(const Operation& operation, HANDLE console, Span bytes);
  // Before a close: shows a character that was never finished as U+FFFD.
  void finish(int fd, HANDLE console);

 private:
  // By descriptor, the first bytes of a character whose rest has not been written yet.
  std::unordered_map<int, std::string> carried_;
};

}  // namespace ringio
