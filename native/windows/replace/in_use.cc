#include "windows/replace/in_use.h"

#include <algorithm>

#include "windows/pool_thread.h"

namespace ringio {
namespace {

constexpr auto kLongestInUsePause = std::chrono::milliseconds(100);
constexpr auto kPatience = std::chrono::seconds(2);

}  // namespace

// A target that is open gives ERROR_ACCESS_DENIED, and a source ERROR_SHARING_VIOLATION.
bool mayBeInUse(std::int64_t result, const std::wstring& target) {
  if (result != kEperm && result != kEacces && result != kEbusy) return false;
  // These are denied for good.
  const DWORD attributes = ::GetFileAttributesW(target.c_str());
  return attributes == INVALID_FILE_ATTRIBUTES ||
         (attributes & (FILE_ATTRIBUTE_DIRECTORY | FILE_ATTRIBUTE_READONLY)) == 0;
}

std::int64_t whileInUse(const Operation& operation, const std::wstring& target,
                        const std::function<std::int64_t()>& attempt) {
  auto waited = std::chrono::milliseconds(0);
  for (auto pause = std::chrono::milliseconds(1);; pause = std::min(pause * 2, kLongestInUsePause)) {
    const std::int64_t result = attempt();
    if (waited >= kPatience || !mayBeInUse(result, target)) return result;
    if (!PoolThread::current().pause(operation, pause)) return kCancelled;
    waited += pause;
  }
}

}  // namespace ringio
