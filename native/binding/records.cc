#include "binding/records.h"

#include <array>
#include <string>

namespace ringio {
namespace {

constexpr std::size_t kStatBytes = value(StatField::Count) * sizeof(std::int64_t);

napi_value element(napi_env env, napi_value array, std::uint32_t index) {
  napi_value found = nullptr;
  napi_get_element(env, array, index, &found);
  return found;
}

bool readView(napi_env env, napi_value view, Span& span) {
  // Node 20 aborts in `napi_get_buffer_info` on anything that is not a view.
  bool isView = false;
  return napi_is_buffer(env, view, &isView) == napi_ok && isView &&
         napi_get_buffer_info(env, view, &span.data, &span.size) == napi_ok;
}

bool readData(napi_env env, napi_value view, std::uint64_t start, std::uint64_t length,
              Operation& operation) {
  Span span{};
  if (!readView(env, view, span) || start > span.size || length > span.size - start) return false;
  operation.data = static_cast<std::uint8_t*>(span.data) + start;
  return true;
}

bool readVectors(napi_env env, napi_value views, Operation& operation) {
  std::uint32_t count = 0;
  if (napi_get_array_length(env, views, &count) != napi_ok) return false;
  operation.vectors.resize(count);
  std::uint64_t total = 0;
  for (std::uint32_t index = 0; index < count; index++) {
    if (!readView(env, element(env, views, index), operation.vectors[index])) return false;
    total += operation.vectors[index].size;
  }
  return total == operation.length;
}

bool readPath(napi_env env, napi_value source, std::string& path) {
  constexpr std::size_t kLongestCharacter = 4;
  std::array<char, 512> text;
  std::size_t length = 0;
  if (napi_get_value_string_utf8(env, source, text.data(), text.size(), &length) != napi_ok) {
    Span span{};
    if (!readView(env, source, span)) return false;
    path.assign(static_cast<const char*>(span.data), span.size);
  } else if (length + kLongestCharacter < text.size()) {
    path.assign(text.data(), length);
  } else {
    napi_get_value_string_utf8(env, source, nullptr, 0, &length);
    path.resize(length);
    napi_get_value_string_utf8(env, source, path.data(), length + 1, &length);
  }
  return true;
}

}  // namespace

bool readRecord(napi_env env, const double* record, napi_value payloads, std::uint32_t index,
                Operation& operation) {
  operation.code = static_cast<Code>(static_cast<std::int32_t>(field(record, Field::Code)));
  operation.fd = static_cast<int>(field(record, Field::Fd));
  operation.traits = static_cast<std::int32_t>(field(record, Field::Traits));
  operation.options = static_cast<std::int32_t>(field(record, Field::Options));
  operation.position = static_cast<std::int64_t>(field(record, Field::Position));
  operation.length = static_cast<std::uint64_t>(field(record, Field::Length));
  operation.arg = static_cast<std::int32_t>(static_cast<std::int64_t>(field(record, Field::Arg)));
  operation.mode = static_cast<std::uint32_t>(field(record, Field::Mode));
  operation.data = nullptr;
  operation.result = operation.size = operation.detail = 0;
  operation.cancelled.store(false, std::memory_order_relaxed);

  const auto first = [&] { return element(env, payloads, index * 2); };
  const auto second = [&] { return element(env, payloads, index * 2 + 1); };
  const auto path = [&] { return readPath(env, first(), operation.path); };
  const auto stat = [&] { return readData(env, second(), 0, kStatBytes, operation); };
  switch (operation.code) {
    case Code::Read:
    case Code::Write:
      return readData(env, first(), static_cast<std::uint64_t>(field(record, Field::Start)), operation.length,
                      operation);
    case Code::ReadVector:
    case Code::WriteVector:
      return readVectors(env, first(), operation);
    case Code::Open:
      return path() && (!operation.has(Option::WithStat) || stat());
    case Code::Stat:
      return stat();
    case Code::StatPath:
    case Code::Fetch:
      return path() && stat();
    case Code::Rename:
      return path() && readPath(env, second(), operation.secondPath);
    case Code::Unlink:
    case Code::ReadFile:
      return path();
    case Code::WriteFile:
      return path() && readData(env, second(), 0, operation.length, operation);
    default:
      return true;
  }
}

void writeReply(const Operation& operation, double* reply) {
  reply[value(Reply::Slot)] = operation.slot;
  reply[value(Reply::Result)] = static_cast<double>(operation.result);
  reply[value(Reply::Detail)] = operation.detail;
  reply[value(Reply::Size)] = static_cast<double>(operation.size);
}

}  // namespace ringio
