#include "linux/ring.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <cstring>
#include <utility>

namespace ringio {
namespace {

constexpr unsigned kMinEntries = 8;
// The kernel's default is four for each core, which a few slow transfers would use up.
constexpr unsigned kKernelWorkers = 32;

// The opcodes that the backend uses, by the names that `RINGIO_MASK` takes.
constexpr std::array<std::pair<int, const char*>, 5> kOpcodes{{
    {IORING_OP_READ, "read"},
    {IORING_OP_WRITE, "write"},
    {IORING_OP_READV, "readv"},
    {IORING_OP_WRITEV, "writev"},
    {IORING_OP_ASYNC_CANCEL, "async_cancel"},
}};

std::string explain(int error) {
  switch (error) {
    case EPERM:
    case EACCES:
      return "io_uring is not permitted (EPERM). In Docker or containerd, run with a seccomp profile that "
             "allows io_uring_setup, io_uring_enter and io_uring_register; on a host, set the sysctl "
             "kernel.io_uring_disabled to 0";
    case ENOSYS:
      return "io_uring is missing or hidden (ENOSYS). It needs Linux 5.15 or later with CONFIG_IO_URING, "
             "and a seccomp profile that allows io_uring_setup, io_uring_enter and io_uring_register";
    case ENOMEM:
      return "io_uring could not lock memory for even a small ring (ENOMEM). "
             "Raise the limit with `ulimit -l`";
    default:
      return std::string("io_uring could not be set up: ") + std::strerror(error);
  }
}

}  // namespace

std::unique_ptr<Ring> Ring::create(const BackendOptions& options, Delivery delivery, int eventFd,
                                   std::string& reason) {
  auto ring = std::make_unique<Ring>();
  int result = ring->setUp(options, delivery);
  // Before Linux 5.12, completions could be dropped, and the kernel's workers were not the process's own
  // threads.
  constexpr unsigned kNeeded = IORING_FEAT_NODROP | IORING_FEAT_NATIVE_WORKERS;
  if (result == 0 && (ring->ring_.features & kNeeded) != kNeeded) result = -ENOSYS;
  if (result == 0) result = io_uring_register_eventfd(&ring->ring_, eventFd);
  // A seccomp profile may allow the set-up and nothing else.
  if (result == 0) result = io_uring_get_events(&ring->ring_);
  if (result < 0) {
    reason = explain(-result);
    return nullptr;
  }
  ring->probeOpcodes(options);
  // From Linux 5.15. The first number is for disks, and the 0 leaves the limit for all else as it is.
  std::array<unsigned, 2> workers{kKernelWorkers, 0};
  if (!options.masks("max_workers")) io_uring_register_iowq_max_workers(&ring->ring_, workers.data());
  return ring;
}

Ring::~Ring() {
  if (open_) io_uring_queue_exit(&ring_);
}

// A kernel refuses flags that it does not know with EINVAL, so they are dropped one by one: the deferring
// ones need Linux 6.1, and SUBMIT_ALL 5.18. ENOMEM may be the limit on locked memory, which a smaller ring
// may fit.
//
// No SQPOLL: its thread kept root's rights after `setuid` (CVE-2024-22017).
int Ring::setUp(const BackendOptions& options, Delivery delivery) {
  const unsigned submitAll = options.masks("submit_all") ? 0 : IORING_SETUP_SUBMIT_ALL;
  const unsigned deferred =
      delivery == Delivery::Prompt || options.masks("defer_taskrun")
          ? 0
          : IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_TASKRUN_FLAG;
  const std::array choices{submitAll | deferred, submitAll, 0U};
  unsigned entries = std::clamp<unsigned>(options.queueDepth, kMinEntries, value(Limit::Batch));
  for (std::size_t choice = 0;;) {
    const int result = io_uring_queue_init(entries, &ring_, choices[choice]);
    open_ = result == 0;
    if (result == -EINVAL && choice + 1 < choices.size()) {
      choice++;
    } else if (result == -ENOMEM && entries > kMinEntries) {
      entries = std::max(entries / 4, kMinEntries);
    } else {
      return result;
    }
  }
}

void Ring::probeOpcodes(const BackendOptions& options) {
  const std::unique_ptr<io_uring_probe, void (*)(io_uring_probe*)> probe(io_uring_get_probe_ring(&ring_),
                                                                         io_uring_free_probe);
  if (!probe || options.masks("probe")) return;
  for (const auto& [opcode, name] : kOpcodes) {
    opcodes_[static_cast<std::size_t>(opcode)] =
        io_uring_opcode_supported(probe.get(), opcode) != 0 && !options.masks(name);
  }
}

io_uring_sqe* Ring::entryFor(int opcode) {
  if (!supports(opcode)) return nullptr;
  if (io_uring_sq_space_left(&ring_) == 0) io_uring_submit(&ring_);
  io_uring_sqe* entry = io_uring_get_sqe(&ring_);
  if (entry != nullptr) *entry = {};
  return entry;
}

// Deferred completions, or ones that overflowed the queue. Either needs a system call to show up, and one
// call may not bring them all.
bool Ring::kernelHasWork() const {
  return (IO_URING_READ_ONCE(*ring_.sq.kflags) & (IORING_SQ_TASKRUN | IORING_SQ_CQ_OVERFLOW)) != 0;
}

bool Ring::hasWork() const {
  return io_uring_sq_ready(&ring_) > 0 || io_uring_cq_ready(&ring_) > 0 || kernelHasWork();
}

bool Ring::enter() {
  if (io_uring_sq_ready(&ring_) > 0) return io_uring_submit_and_get_events(&ring_) >= 0;
  return !kernelHasWork() || io_uring_get_events(&ring_) >= 0;
}

void Ring::suppressWakeUps(bool suppressed) {
  if (std::exchange(wakeUpsSuppressed_, suppressed) != suppressed) setEventFdEnabled(!suppressed);
}

void Ring::setEventFdEnabled(bool enabled) {
  io_uring_cq_eventfd_toggle(&ring_, enabled);
  // Either the kernel sees the flag, or the `hasWork` that follows sees its completion.
  if (enabled) std::atomic_thread_fence(std::memory_order_seq_cst);
}

}  // namespace ringio
