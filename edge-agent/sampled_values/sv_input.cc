#include "edge-agent/sampled_values/sv_input.h"

#include <fmt/core.h>
#include <pcap/pcap.h>
#include <poll.h>

#include <array>
#include <utility>

#include "common/base/text.h"
#include "common/recording/date_time.h"
#include "edge-agent/sampled_values/sv_receiver.h"

namespace evenphase {
namespace {

using Clock = std::chrono::steady_clock;

// The kernel may or may not have taken a tag off, so tagged frames are left to the decoder.
constexpr const char* kFilter =
    "ether[12:2] = 0x88ba or ether[12:2] = 0x8100 or ether[12:2] = 0x88a8 or "
    "ether[12:2] = 0x9100 or ether[12:2] = 0x892f";
constexpr int kLongestFrame = 1600;
// Some 2500 frames.
constexpr int kBufferBytes = 4 * 1024 * 1024;

class SampledValuesInput : public LiveInput {
 public:
  SampledValuesInput(const SampledValuesSettings& settings, InputHooks hooks)
      : interface_(settings.interface), hooks_(std::move(hooks)), receiver_(settings, hooks_) {
    std::array<char, PCAP_ERRBUF_SIZE> error = {};
    capture_.reset(pcap_create(interface_.c_str(), error.data()));
    if (!capture_) Fail(error.data());
    Activate();
    bpf_program filter = {};
    if (pcap_compile(capture_.get(), &filter, kFilter, 1, PCAP_NETMASK_UNKNOWN) != 0) Fail();
    const int status = pcap_setfilter(capture_.get(), &filter);
    pcap_freecode(&filter);
    if (status != 0) Fail();
    if (pcap_setnonblock(capture_.get(), 1, error.data()) != 0) Fail(error.data());
  }

  bool Read(RawBlock& block, std::chrono::milliseconds timeout) override {
    const Clock::time_point deadline = Clock::now() + timeout;
    CountOverflow();
    while (!receiver_.Take(block)) {
      const bool received = Receive();
      const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
      if (left.count() <= 0) return receiver_.Take(block);
      if (!received) Wait(left);
    }
    return true;
  }

 private:
  [[noreturn]] void Fail(const std::string& cause,
                         std::string remedy = "check it with `ip link`") const {
    throw InputError({.field = "stream.sampled_values.interface",
                      .cause = fmt::format("cannot capture on {}: {}", Quote(interface_), cause),
                      .remedy = std::move(remedy)});
  }
  [[noreturn]] void Fail() const { Fail(pcap_geterr(capture_.get())); }

  void Activate() {
    pcap_set_snaplen(capture_.get(), kLongestFrame);
    pcap_set_buffer_size(capture_.get(), kBufferBytes);
    pcap_set_immediate_mode(capture_.get(), 1);
    // The frames go to a multicast address that nothing else has joined.
    pcap_set_promisc(capture_.get(), 1);
    const int status = pcap_activate(capture_.get());
    if (status == PCAP_ERROR_PERM_DENIED || status == PCAP_ERROR_PROMISC_PERM_DENIED) {
      Fail("the agent lacks the right to",
           "give it CAP_NET_RAW, with AmbientCapabilities in its systemd unit or with `setcap "
           "cap_net_raw=ep` on the program");
    }
    if (status == PCAP_ERROR_NO_SUCH_DEVICE)
      Fail("there is no such interface", "give a name that `ip link` lists");
    if (status == PCAP_ERROR_IFACE_NOT_UP) Fail("it is down", "bring it up with `ip link set`");
    if (status < 0) Fail();
    if (pcap_datalink(capture_.get()) != DLT_EN10MB)
      Fail("it is not Ethernet", "name the interface of the process bus");
  }

  bool Receive() {
    pcap_pkthdr* header = nullptr;
    const u_char* bytes = nullptr;
    const int status = pcap_next_ex(capture_.get(), &header, &bytes);
    if (status < 0) Fail();
    if (status == 0) return false;
    receiver_.Add({.link_type = DLT_EN10MB,
                   .time_unix_ns = header->ts.tv_sec * kNanosecondsPerSecond +
                                   std::int64_t{header->ts.tv_usec} * 1000,
                   .bytes = {reinterpret_cast<const char*>(bytes), header->caplen}});
    return true;
  }

  void Wait(std::chrono::milliseconds left) {
    pollfd wanted = {.fd = pcap_get_selectable_fd(capture_.get()), .events = POLLIN};
    poll(&wanted, 1, static_cast<int>(left.count()));
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    if (wanted.revents == 0) receiver_.Idle(std::chrono::nanoseconds(now).count());
  }

  void CountOverflow() {
    pcap_stat stats = {};
    if (pcap_stats(capture_.get(), &stats) != 0 || stats.ps_drop == dropped_) return;
    hooks_.discarded("overflow", stats.ps_drop - dropped_);
    dropped_ = stats.ps_drop;
  }

  std::string interface_;
  InputHooks hooks_;
  SvReceiver receiver_;
  std::unique_ptr<pcap_t, decltype(&pcap_close)> capture_ = {nullptr, pcap_close};
  unsigned dropped_ = 0;
};

}  // namespace

std::unique_ptr<LiveInput> OpenSampledValuesInput(const SampledValuesSettings& settings,
                                                  const InputHooks& hooks) {
  return std::make_unique<SampledValuesInput>(settings, hooks);
}

}  // namespace evenphase
