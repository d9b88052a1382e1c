#include "binding/records.h"

#include <array>
#include <string>

namespace ringio {
namespace {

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

bool readRange(napi_env env, napi_value view, std::uint64_t start, std::uint64_t length,
               std::uint8_t*& address) {
  Span span{};
  if (!readView(env, view, span) || start > span.size || length > span.size - start) return false;
  address = static_cast<std::uint8_t*>(span.data) + start;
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

// A string or a view. Most strings fit the stack, and so take one call instead of one more for their length.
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
  const auto wide = [&](Field name) { return static_cast<std::int64_t>(field(record, name)); };
  const auto narrow = [&](Field name) { return static_cast<std::int32_t>(wide(name)); };
  operation.code = static_cast<Code>(narrow(Field::Code));
  operation.fd = narrow(Field::Fd);
  operation.traits = narrow(Field::Traits);
  operation.options = narrow(Field::Options);
  operation.position = -1;
  operation.length = operation.doneBytes = 0;
  operation.data = nullptr;
  operation.result = 0;
  operation.ranOn = RanOn::JavaScriptThread;
  operation.cancelled.store(false, std::memory_order_relaxed);

  const auto payload = [&](Payload name) {
    return element(env, payloads, index * value(Payload::Count) + static_cast<std::uint32_t>(name));
  };
  const auto range = [&] {
    operation.position = wide(Field::Position);
    operation.length = static_cast<std::uint64_t>(wide(Field::Length));
  };
  // A hot path, which touches no field beyond those of a transfer.
  if (operation.code == Code::Read || operation.code == Code::Write) {
    range();
    const auto start = static_cast<std::uint64_t>(wide(Field::Start));
    return readRange(env, payload(Payload::Bytes), start, operation.length, operation.data);
  }

  operation.found = {};
  operation.step = operation.code;
  const auto path = [&] { return readPath(env, payload(Payload::Path), operation.path); };
  const auto otherPath = [&] { return readPath(env, payload(Payload::OtherPath), operation.otherPath); };
  const auto status = [&] {
    return readRange(env, payload(Payload::Status), 0, kStatBytes, operation.status);
  };
  const auto allBytes = [&] {
    operation.length = static_cast<std::uint64_t>(wide(Field::Length));
    return readRange(env, payload(Payload::Bytes), 0, operation.length, operation.data);
  };
  const auto permissions = [&] { return static_cast<std::uint32_t>(wide(Field::Permissions)); };
  switch (operation.code) {
    case Code::ReadVector:
    case Code::WriteVector:
      range();
      return readVectors(env, payload(Payload::Bytes), operation);
    case Code::Open:
      operation.open = {narrow(Field::Flags), permissions()};
      return path() && (!operation.has(Option::WithStat) || status()) &&
             (!operation.has(Option::Inherit) || otherPath());
    case Code::OpenUnowned:
      operation.open = {narrow(Field::Flags), permissions()};
      return path();
    case Code::CopyFile:
      operation.copyFile = {narrow(Field::Flags)};
      return path() && otherPath();
    case Code::Seek:
      operation.seek = {wide(Field::Offset), static_cast<Whence>(narrow(Field::Whence))};
      return true;
    case Code::Stat:
    case Code::StatPath:
      operation.status = operation.ownStatus.data();
      return (operation.code == Code::Stat || path()) && (operation.has(Option::InReply) || status());
    case Code::Truncate:
      operation.truncate = {wide(Field::SizeBytes)};
      return true;
    case Code::Allocate:
      range();
      return true;
    case Code::Advise:
      operation.advise = {static_cast<Advice>(narrow(Field::Advice))};
      return true;
    case Code::Rename:
    case Code::Link:
    case Code::Symlink:
      return path() && otherPath();
    case Code::MakeFolder:
    case Code::ChangeMode:
    case Code::ChangeFileMode:
      operation.mode = {permissions()};
      return operation.fd >= 0 || path();
    case Code::Access:
      operation.access = {narrow(Field::AccessMode)};
      return path();
    case Code::ChangeOwner:
    case Code::ChangeFileOwner:
      operation.owner = {static_cast<std::uint32_t>(wide(Field::Uid)),
                         static_cast<std::uint32_t>(wide(Field::Gid))};
      return operation.fd >= 0 || path();
    case Code::SetTimes:
    case Code::SetFileTimes:
      operation.times = {field(record, Field::AccessedSeconds), field(record, Field::ModifiedSeconds)};
      return operation.fd >= 0 || path();
    case Code::Scan:
      operation.scan = {wide(Field::MaxDepth), wide(Field::MaxEntries)};
      return path() && otherPath();
    case Code::OpenBelow:
    case Code::InheritAttributes:
      return otherPath();
    case Code::ChangeEntries:
      operation.changeEntries.targetFd = narrow(Field::TargetFd);
      return otherPath() &&
             readRange(env, payload(Payload::Bytes), 0, sizeof(double), operation.changeEntries.progress);
    case Code::Unlink:
    case Code::RemoveFolder:
    case Code::RealPath:
    case Code::ReadLink:
      return path();
    case Code::ReadFile:
      operation.wholeRead = {wide(Field::MaxBytes)};
      return path();
    case Code::CopyRange:
      range();
      operation.copyRange = {narrow(Field::TargetFd)};
      return true;
    case Code::WriteFile:
      operation.open = {narrow(Field::Flags), permissions()};
      return path() && allBytes();
    case Code::AtomicWrite:
      operation.open = {0, permissions()};
      return path() && otherPath() && allBytes();
    case Code::Fetch:
      operation.wholeRead = {wide(Field::MaxBytes)};
      return path() && status() && (wide(Field::Length) == 0 || allBytes());
    default:
      return true;
  }
}

napi_value contentsOf(napi_env env, const Operation& operation) {
  const Contents& contents = operation.contents;
  const auto size = static_cast<std::size_t>(operation.result);
  const auto* text = reinterpret_cast<const char*>(contents.data());
  napi_value made = nullptr;
  if (!operation.has(Option::Text)) {
    napi_create_buffer_copy(env, size, contents.data(), nullptr, &made);
  } else if (contents.form() == Contents::Form::Ascii) {
    napi_create_string_latin1(env, text, size, &made);
  } else if (contents.form() == Contents::Form::Utf16) {
    napi_create_string_utf16(env, contents.units(), contents.unitCount(), &made);
  } else {
    napi_create_string_utf8(env, text, size, &made);
  }
  return made;
}

void writeReply(const Operation& operation, double* reply) {
  reply[value(Reply::Slot)] = operation.slot;
  reply[value(Reply::Result)] = static_cast<double>(operation.result);
  if (operation.code == Code::Read || operation.code == Code::Write) return;
  reply[value(Reply::Traits)] = operation.found.traits;
  reply[value(Reply::SizeBytes)] = static_cast<double>(operation.found.sizeBytes);
  reply[value(Reply::Step)] = value(operation.step);
  reply[value(Reply::WrittenBytes)] = static_cast<double>(operation.doneBytes);
}

}  // namespace ringio
