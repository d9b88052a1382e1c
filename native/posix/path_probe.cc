#include "posix/path_probe.h"

#include "posix/open_how.h"

namespace ringio {
namespace {

constexpr std::size_t kMaxFolders = 1024;
constexpr std::size_t kMaxAnchors = 16;
constexpr auto kFolderLifetime = std::chrono::seconds(1);

std::int64_t openCachedName([[maybe_unused]] const char* path, [[maybe_unused]] int flags,
                            [[maybe_unused]] std::uint64_t resolve) {
#ifdef O_PATH
  return openWith(AT_FDCWD, path,
                  {static_cast<std::uint64_t>(O_PATH | O_CLOEXEC | flags), 0, kResolveCached | resolve});
#else
  return -ENOSYS;
#endif
}

// With its last slash; empty for a bare name.
std::string_view folderOf(const Operation& operation) {
  return std::string_view(operation.path).substr(0, operation.path.rfind('/') + 1);
}

bool followsLinks(const Operation& operation) {
  return operation.code == Code::Open ? (operation.arg & O_NOFOLLOW) == 0 : !operation.has(Option::NoFollow);
}

}  // namespace

PathProbe::PathProbe(const BackendOptions& options, Mounts& mounts)
    : mounts_(mounts), supported_(!options.masks("resolve_cached")) {}

PathFacts PathProbe::probe(const Operation& operation) {
  const Code code = operation.code;
  // These never run on the JavaScript thread, so their folder says enough.
  const bool byFolder = code == Code::Rename || code == Code::Unlink || code == Code::WriteFile;
  PathFacts facts = byFolder ? PathFacts{} : lookUp(operation.path.c_str(), followsLinks(operation));
  const bool creates = code == Code::Open && (operation.arg & O_CREAT) != 0;
  if (facts.state == PathFacts::State::Unknown || (facts.state == PathFacts::State::Missing && creates)) {
    facts.mount = folderMountOf(operation);
  }
  return facts;
}

Anchor PathProbe::anchorFor(const Operation& operation) {
  const std::string_view folder = folderOf(operation);
  if (!crossingFolders_.contains(folder)) {
    const MountKind start = startingMount(operation);
    if (isLocal(start)) return {AT_FDCWD, 0, start};
  }
  if (!supported_ || folder.empty() || folder.size() == operation.path.size()) return {};
  const bool noLinks = operation.has(Option::NoLinks);
  const auto [entry, added] = anchors_.try_emplace({std::string(folder), noLinks});
  if (added && anchorFds_.size() < kMaxAnchors) entry->second = openAnchor(folder, noLinks);
  return entry->second;
}

Anchor PathProbe::openAnchor(std::string_view folder, bool noLinks) {
  UniqueFd opened(openCachedName(std::string(folder).c_str(), 0, noLinks ? kResolveNoLinks : 0));
  FileStatus status;
  if (!opened || statDescriptor(opened.get(), Freshness::Cached, status) != 0) return {};
  anchorFds_.push_back(std::move(opened));
  return {anchorFds_.back().get(), folder.size(), mounts_.find(status.mount)};
}

bool PathProbe::noteCrossing(const Operation& operation) {
  const std::string_view folder = folderOf(operation);
  if (crossingFolders_.size() == kMaxFolders) crossingFolders_.clear();
  if (!folder.empty()) crossingFolders_.emplace(folder);
  return !folder.empty();
}

void PathProbe::endBatch() {
  workingMount_ = MountKind::Unknown;
  anchors_.clear();
}

MountKind PathProbe::startingMount(const Operation& operation) {
  if (!supported_) return MountKind::Unknown;
  const bool absolute = operation.path.starts_with('/');
  MountKind& known = absolute ? rootMount_ : workingMount_;
  if (known != MountKind::Unknown) return known;
  FileStatus status;
  if (absolute) {
    known = lookUp("/", true).mount;
  } else if (statDescriptor(AT_FDCWD, Freshness::Cached, status) == 0) {
    known = mounts_.find(status.mount);
  }
  return known;
}

PathFacts PathProbe::lookUp(const char* path, bool followLinks) {
  PathFacts facts;
  if (!supported_) return facts;
  const std::int64_t result = openCachedName(path, followLinks ? 0 : O_NOFOLLOW, 0);
  const UniqueFd name(result);
  if (result == -ENOSYS || result == -EINVAL || result == -EPERM) supported_ = false;
  if (result == -ENOENT) facts.state = PathFacts::State::Missing;
  if (name && statDescriptor(name.get(), Freshness::Cached, facts.status) == 0) {
    facts.state = PathFacts::State::Found;
    facts.mount = mounts_.find(facts.status.mount);
  }
  return facts;
}

MountKind PathProbe::folderMountOf(const Operation& operation) {
  const std::string_view folder = folderOf(operation);
  const auto now = std::chrono::steady_clock::now();
  const auto known = folders_.find(folder);
  if (known != folders_.end() && now - known->second.learned < kFolderLifetime) return known->second.mount;
  const MountKind mount = lookUp(folder.empty() ? "." : std::string(folder).c_str(), true).mount;
  if (folders_.size() == kMaxFolders) folders_.clear();
  if (mount != MountKind::Unknown) folders_.insert_or_assign(std::string(folder), KnownFolder{mount, now});
  return mount;
}

}  // namespace ringio
