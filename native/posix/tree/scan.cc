// `Code::Scan`. `src/engine/contract/tree-protocol.ts` has the layout of what this packs.

#include "posix/tree/folders.h"

#ifdef __linux__
#include <dirent.h>
#include <fcntl.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <vector>

#include "posix/file_status.h"

namespace ringio {
namespace {

// A scan starts no further folder after this long, so that its results, and a cancel, do not wait.
constexpr auto kScanTime = std::chrono::milliseconds(2);

// As `ScanFolder` lays it out.
struct FolderRecord {
  std::int32_t pathBytes;
  std::int32_t entryCount;
  std::int32_t removedCount;
  // A `FolderState`, or an error number.
  std::int32_t state;
  std::uint64_t device;
  std::uint64_t inode;
  std::int64_t removedBytes;
};
static_assert(sizeof(FolderRecord) == value(ScanFolder::Count) * sizeof(std::int32_t));

// An entry of the folder at hand, whose name is in `names_`.
struct Listed {
  std::uint32_t nameAt;
  std::uint16_t nameBytes;
  std::uint8_t type;
};

EntryType typeOf(unsigned direntType) {
  switch (direntType) {
    case DT_REG:
      return EntryType::File;
    case DT_DIR:
      return EntryType::Folder;
    case DT_LNK:
      return EntryType::Link;
    case DT_FIFO:
      return EntryType::Fifo;
    case DT_SOCK:
      return EntryType::Socket;
    case DT_CHR:
      return EntryType::CharacterDevice;
    case DT_BLK:
      return EntryType::BlockDevice;
    default:
      return EntryType::Unknown;
  }
}

bool isAsciiName(std::string_view name) {
  return std::all_of(name.begin(), name.end(),
                     [](char byte) { return static_cast<unsigned char>(byte) < 0x80; });
}

class Scanner {
 public:
  Scanner(Operation& operation, int root) : operation_(operation), root_(root) {}

  // `isOwn` says that the root was opened for this scan alone, and so can be read itself.
  std::int64_t run(bool isOwn) {
    const Clock::time_point deadline = Clock::now() + kScanTime;
    forEachItem(operation_.otherPath, [this](std::string_view path) { pending_.emplace_back(path); });
    std::reverse(pending_.begin(), pending_.end());
    while (!pending_.empty()) {
      const std::string path = std::move(pending_.back());
      pending_.pop_back();
      const bool spent =
          handledCount_ >= operation_.scan.maxEntries || operation_.cancelled || Clock::now() > deadline;
      FolderRecord folder{static_cast<std::int32_t>(path.size()), 0, 0, value(FolderState::Unread), 0, 0, 0};
      text_ += path;
      if (!spent || folders_.empty()) {
        const bool readsRoot = operation_.has(Option::InPages) || (isOwn && path.empty());
        folder.state =
            static_cast<std::int32_t>(readsRoot ? read(root_, path, folder) : openAndRead(path, folder));
      }
      folders_.push_back(folder);
    }
    return pack();
  }

 private:
  std::int64_t openAndRead(const std::string& path, FolderRecord& folder) {
    const bool followLinks = operation_.has(Option::FollowLinks);
    const std::int64_t opened =
        whileInterrupted(operation_, [&] { return openBelow(root_, path, O_RDONLY, followLinks); });
    const UniqueFd descriptor(opened);
    handledCount_++;
    return descriptor ? read(descriptor.get(), path, folder) : opened;
  }

  // Gives the folder's state. A failure leaves the entries that came before it.
  std::int64_t read(int fd, const std::string& path, FolderRecord& folder) {
    if (struct stat own; operation_.has(Option::FollowLinks) && ::fstat(fd, &own) == 0) {
      folder.device = own.st_dev;
      folder.inode = own.st_ino;
    }
    const std::int64_t state = list(fd);
    if (state < 0 || state == value(FolderState::Large)) return state;
    if (operation_.has(Option::Sorted)) {
      std::sort(listed_.begin(), listed_.end(),
                [this](Listed first, Listed second) { return nameOf(first) < nameOf(second); });
    }
    const bool descends = std::count(path.begin(), path.end(), '/') + 1 < operation_.scan.maxDepth;
    for (const Listed entry : listed_) {
      const std::int64_t result = whileInterrupted(operation_, [&] { return handle(fd, entry, folder); });
      if (result < 0 && result != -ENOENT) return result;
      if (result == value(EntryType::Folder) && descends)
        pending_.push_back(path + std::string(nameOf(entry)) + '/');
    }
    return state;
  }

  // Fills `listed_` with the whole folder, or with its next page.
  std::int64_t list(int fd) {
    // The offsets in a `linux_dirent64`, which no header declares.
    constexpr std::size_t kLengthAt = 16, kTypeAt = 18, kNameAt = 19;
    listed_.clear();
    names_.clear();
    alignas(8) std::array<char, 32768> records;
    while (true) {
      const std::int64_t size = untilCancelled(
          operation_, [&] { return ::syscall(SYS_getdents64, fd, records.data(), records.size()); });
      // ENOENT says that the folder has been removed since it was opened.
      if (size <= 0) return size == 0 || size == -ENOENT ? value(FolderState::Read) : size;
      for (std::uint16_t at = 0, length = 0; at < size; at += length) {
        std::memcpy(&length, &records[at + kLengthAt], sizeof length);
        const std::string_view name(&records[at + kNameAt]);
        if (name == "." || name == "..") continue;
        listed_.push_back({static_cast<std::uint32_t>(names_.size()), static_cast<std::uint16_t>(name.size()),
                           static_cast<std::uint8_t>(records[at + kTypeAt])});
        names_.append(name).push_back('\0');
      }
      if (operation_.has(Option::InPages)) return value(FolderState::More);
      if (listed_.size() > value(Limit::FolderEntries) && !operation_.has(Option::Sorted))
        return value(FolderState::Large);
    }
  }

  // It is followed by a zero byte.
  std::string_view nameOf(Listed entry) const { return {names_.data() + entry.nameAt, entry.nameBytes}; }

  // Reports or removes one entry. Gives its type, or an error number.
  std::int64_t handle(int fd, Listed entry, FolderRecord& folder) {
    const std::string_view name = nameOf(entry);
    EntryType type = typeOf(entry.type);
    FileStatus status;
    handledCount_++;
    if (type == EntryType::Unknown || operation_.has(Option::WithStat)) {
      if (const std::int64_t error = statAt(fd, name.data(), false, status)) return error;
      type = typeOf(IFTODT(status.type()));
    }
    std::int32_t marks = isAsciiName(name) ? 0 : value(ScanEntry::NotAscii);
    if (type != EntryType::Folder && operation_.has(Option::Remove)) {
      if (::unlinkat(fd, name.data(), 0) == 0) {
        folder.removedCount++;
        if (type == EntryType::File && operation_.has(Option::WithStat))
          folder.removedBytes += static_cast<std::int64_t>(status.fields[value(StatField::Size)]);
        return value(type);
      }
      if (errno == ENOENT || errno == EINTR) return -errno;
      // It is reported, so that the caller tries it by itself and learns the error along with its name.
    }
    if (FileStatus target; type == EntryType::Link && operation_.has(Option::FollowLinks) &&
                           statAt(fd, name.data(), true, target) == 0 && target.type() == S_IFDIR) {
      marks |= value(ScanEntry::LeadsToFolder);
    }
    entries_.push_back(entry.nameBytes | value(type) << value(ScanEntry::TypeShift) | marks);
    text_ += name;
    if (operation_.has(Option::WithStat)) statuses_.push_back(status.fields);
    folder.entryCount++;
    return value(type);
  }

  std::int64_t pack() {
    const std::array<std::int32_t, value(ScanHeader::Count)> header{
        static_cast<std::int32_t>(folders_.size()), static_cast<std::int32_t>(entries_.size())};
    const auto bytesOf = [](const auto& items) { return items.size() * sizeof(items[0]); };
    const std::size_t total =
        bytesOf(header) + bytesOf(folders_) + bytesOf(statuses_) + bytesOf(entries_) + bytesOf(text_);
    if (!operation_.contents.reserve(total)) return -ENOMEM;
    std::uint8_t* next = operation_.contents.data();
    const auto put = [&](const auto& items) {
      next = std::copy_n(reinterpret_cast<const std::uint8_t*>(items.data()), bytesOf(items), next);
    };
    put(header);
    put(folders_);
    put(statuses_);
    put(entries_);
    put(text_);
    return static_cast<std::int64_t>(total);
  }

  Operation& operation_;
  const int root_;
  // Deepest last, so that the tree is read depth first and few folders wait.
  std::vector<std::string> pending_;
  std::int64_t handledCount_ = 0;
  // Of the folder at hand.
  std::vector<Listed> listed_;
  std::string names_;
  // The result.
  std::vector<FolderRecord> folders_;
  std::vector<decltype(FileStatus::fields)> statuses_;
  std::vector<std::int32_t> entries_;
  std::string text_;
};

}  // namespace

std::int64_t scanFolders(Operation& operation) {
  if (operation.fd >= 0) return Scanner(operation, operation.fd).run(false);
  const std::int64_t opened = untilCancelled(
      operation, [&] { return ::open(operation.path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC); });
  const UniqueFd root(opened);
  return root ? Scanner(operation, root.get()).run(true) : opened;
}

}  // namespace ringio

#else

std::int64_t ringio::scanFolders(Operation&) {
  return kDeclined;
}

#endif
