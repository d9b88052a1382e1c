#include "posix/readiness.h"

#ifdef __linux__
#include <sys/epoll.h>
#endif

#include <array>

namespace ringio {

bool Readiness::park(Operation& operation) {
  // One that was cancelled between two stages gets no second cancel. The pool ends it at once.
  if (operation.cancelled) return false;
  const auto [entry, added] = parked_.try_emplace(operation.fd);
  entry->second.push_back(&operation);
  if (update(operation.fd, !added)) {
    operation.holder = Holder::Readiness;
    return true;
  }
  entry->second.pop_back();
  if (added) parked_.erase(entry);
  return false;
}

void Readiness::remove(Operation& operation) {
  std::erase(parked_[operation.fd], &operation);
  operation.holder = Holder::Backend;
  update(operation.fd, true);
}

#ifdef __linux__

namespace {

std::uint32_t eventOf(const Operation& operation) {
  return operation.reads() ? EPOLLIN : EPOLLOUT;
}

}  // namespace

Readiness::Readiness() : poller_(::epoll_create1(EPOLL_CLOEXEC)) {}

bool Readiness::update(int fd, bool known) {
  epoll_event wanted{};
  wanted.data.fd = fd;
  for (const Operation* operation : parked_[fd]) wanted.events |= eventOf(*operation);
  if (wanted.events == 0) parked_.erase(fd);
  const int change = wanted.events == 0 ? EPOLL_CTL_DEL : known ? EPOLL_CTL_MOD : EPOLL_CTL_ADD;
  return ::epoll_ctl(poller_.get(), change, fd, &wanted) == 0;
}

void Readiness::takeReady(Operations& ready) {
  if (parked_.empty()) return;
  // Any beyond these keep the descriptor readable, and get the next turn.
  std::array<epoll_event, 256> events;
  const int count = ::epoll_wait(poller_.get(), events.data(), events.size(), 0);
  for (int index = 0; index < count; index++) {
    const epoll_event event = events[static_cast<std::size_t>(index)];
    const int fd = event.data.fd;
    std::erase_if(parked_[fd], [&](Operation* operation) {
      if ((event.events & (EPOLLERR | EPOLLHUP | eventOf(*operation))) == 0) return false;
      operation->holder = Holder::Backend;
      ready.push_back(operation);
      return true;
    });
    update(fd, true);
  }
}

#else

Readiness::Readiness() = default;

bool Readiness::update(int, bool) {
  return false;
}

void Readiness::takeReady(Operations&) {}

#endif

}  // namespace ringio
