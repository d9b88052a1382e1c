#include "core/contents.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <optional>

namespace ringio {
namespace {

constexpr std::size_t kBlockBytes = 32;
constexpr std::uint64_t kHighBits = 0x8080808080808080U;

bool isAsciiBlock(const std::uint8_t* bytes) {
  std::array<std::uint64_t, kBlockBytes / 8> words;
  std::memcpy(words.data(), bytes, kBlockBytes);
  return ((words[0] | words[1] | words[2] | words[3]) & kHighBits) == 0;
}

std::size_t asciiRun(const std::uint8_t* bytes, std::size_t size) {
  std::size_t count = 0;
  while (count + kBlockBytes <= size && isAsciiBlock(bytes + count)) count += kBlockBytes;
  while (count < size && bytes[count] < 0x80) count++;
  return count;
}

// Widens a whole block, which compilers do in a few vector instructions, and gives how much of it was ASCII.
std::size_t widenAsciiRun(const std::uint8_t* bytes, char16_t* units) {
  static_assert(std::endian::native == std::endian::little);
  std::array<std::uint8_t, kBlockBytes> block;
  std::memcpy(block.data(), bytes, kBlockBytes);
  for (std::size_t index = 0; index < kBlockBytes; index++) units[index] = block[index];
  for (std::size_t at = 0; at < kBlockBytes; at += 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, block.data() + at, 8);
    if ((word & kHighBits) != 0) return at + static_cast<std::size_t>(std::countr_zero(word & kHighBits)) / 8;
  }
  return kBlockBytes;
}

// Gives the number of units, or nothing unless the bytes are well-formed (Unicode, section 3.9).
std::optional<std::size_t> toUtf16Units(const std::uint8_t* bytes, std::size_t size, char16_t* units) {
  constexpr std::array<char32_t, 5> kSmallestOfLength{0, 0, 0x80, 0x800, 0x10000};
  std::size_t count = 0;
  for (std::size_t at = 0; at < size;) {
    if (bytes[at] < 0x80) {
      const std::size_t run = size - at >= kBlockBytes ? widenAsciiRun(bytes + at, units + count) : 1;
      units[count] = bytes[at];
      at += run;
      count += run;
      continue;
    }
    const auto length = static_cast<std::size_t>(std::countl_one(bytes[at]));
    if (length < 2 || length > 4 || length > size - at) return std::nullopt;
    char32_t point = bytes[at] & (0x7fU >> length);
    for (std::size_t index = 1; index < length; index++) {
      if ((bytes[at + index] & 0xc0U) != 0x80) return std::nullopt;
      point = point << 6 | (bytes[at + index] & 0x3fU);
    }
    if (point < kSmallestOfLength[length] || point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff))
      return std::nullopt;
    if (point > 0xffff) units[count++] = static_cast<char16_t>(0xd7c0 + (point >> 10));
    units[count++] = static_cast<char16_t>(point > 0xffff ? 0xdc00 + (point & 0x3ffU) : point);
    at += length;
  }
  return count;
}

}  // namespace

bool Contents::reserve(std::size_t sizeBytes) {
  constexpr std::size_t kSmallestBytes = 8192;
  if (bytes_ && sizeBytes <= capacity_) return true;
  const std::size_t capacity = std::bit_ceil(std::max(sizeBytes, kSmallestBytes));
  auto* larger = static_cast<std::uint8_t*>(std::realloc(bytes_.get(), capacity));
  if (larger == nullptr) return false;
  static_cast<void>(bytes_.release());
  bytes_.reset(larger);
  capacity_ = capacity;
  return true;
}

void Contents::release(std::size_t keptBytes) {
  form_ = Form::Utf8;
  if (capacity_ <= keptBytes) return;
  bytes_.reset();
  capacity_ = 0;
}

void Contents::prepareText(std::size_t sizeBytes) {
  if (asciiRun(data(), sizeBytes) == sizeBytes) {
    form_ = Form::Ascii;
    return;
  }
  unitsOffset_ = sizeBytes + sizeBytes % sizeof(char16_t);
  if (!reserve(unitsOffset_ + sizeBytes * sizeof(char16_t))) return;
  const auto count = toUtf16Units(data(), sizeBytes, reinterpret_cast<char16_t*>(data() + unitsOffset_));
  if (!count) return;
  form_ = Form::Utf16;
  unitCount_ = *count;
}

}  // namespace ringio
