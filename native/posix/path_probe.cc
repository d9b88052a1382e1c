#include "posix/path_probe.h"

#include "posix/open_how.h"

namespace ringio {
namespace {

std::int64_t openCachedName([[maybe_unused]] const char* path, [[maybe_unused]] bool followLinks) {
#ifdef O_PATH
  return openWith(path, {static_cast<std::uint64_t>(O_PATH | O_CLOEXEC | (followLinks ? 0 : O_NOFOLLOW)), 0,
                         kResolveCached});
#else
  return -ENOSYS;
#endif
}

bool followsLinks(const Operation& operation) {
  if (operation.code == Code::Open || operation.code == Code::WriteFile)
    return (operation.arg & O_NOFOLLOW) == 0;
  return !operation.has(Option::NoFollow);
}

}  // namespace

PathProbe::PathProbe(const BackendOptions& options, Mounts& mounts)
    : mounts_(mounts), supported_(!options.masks("resolve_cached")) {}

PathFacts PathProbe::probe(const Operation& operation) {
  const Code code = operation.code;
  // These change the folder. The entry is left alone, since ours could be the last reference to a removed
  // file.
  const bool aboutFolder = code == Code::Rename || code == Code::Unlink || code == Code::MakeDirectory;
  PathFacts facts = aboutFolder ? PathFacts{} : lookUp(operation.path.c_str(), followsLinks(operation));
  const bool creates = (code == Code::Open || code == Code::WriteFile) && (operation.arg & O_CREAT) != 0;
  if (facts.state == PathFacts::State::Unknown || (facts.state == PathFacts::State::Missing && creates)) {
    facts.mount = folderMount(operation.path);
  }
  return facts;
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
  const std::int64_t result = openCachedName(path, followLinks);
  const UniqueFd name(result);
  if (result == -ENOSYS || result == -EINVAL || result == -EPERM) supported_ = false;
  if (result == -ENOENT) facts.state = PathFacts::State::Missing;
  if (name && statDescriptor(name.get(), Freshness::Cached, facts.status) == 0) {
    facts.state = PathFacts::State::Found;
    facts.mount = mounts_.find(facts.status.mount);
  }
  return facts;
}

MountKind PathProbe::folderMount(const std::string& path) {
  const std::size_t slash = path.rfind('/');
  return lookUp(slash == std::string::npos ? "." : path.substr(0, slash + 1).c_str(), true).mount;
}

}  // namespace ringio
