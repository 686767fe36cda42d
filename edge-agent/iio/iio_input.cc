#include "edge-agent/iio/iio_input.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cmath>

#include "common/runtime/clock.h"
#include "edge-agent/iio/iio_device.h"

namespace evenphase {
namespace {

static_assert(std::endian::native == std::endian::little, "a short word fills the low bytes");

constexpr double kBufferSeconds = 0.02;
constexpr double kKernelSeconds = 1;  // How long the agent may be held up without a loss.
constexpr int kDefaultKernelBuffers = 4;
// How far the real rate may lie under the stated one, and not pass for a loss.
constexpr double kRateSlack = 0.02;

struct Count {
  double value;
  bool at_limit;
};

Count Decode(const iio_channel* channel, const char* data) {
  const iio_data_format& layout = *iio_channel_get_data_format(channel);
  std::uint64_t word = 0;
  iio_channel_convert(channel, &word, data);
  const std::uint64_t highest = ~std::uint64_t{0} >> (64 - layout.bits);
  // With its sign bit turned, a signed count runs from zero to `highest` as well.
  const std::uint64_t middle = layout.is_signed ? highest / 2 + 1 : 0;
  const std::uint64_t code = (word & highest) ^ middle;
  return {static_cast<double>(static_cast<std::int64_t>(code - middle)),
          code == 0 || code == highest};
}

// IIO has no counter, and the kernel drops samples without a word. Timestamps show a loss. Without
// them, a reader that has fallen behind by as much as the kernel holds must assume one.
class IioInput : public LiveInput {
 public:
  IioInput(const IioSettings& settings, const InputHooks& hooks)
      : device_(settings, hooks.note),
        format_(std::make_shared<InputFormat>(device_.format())),
        period_seconds_(1 / format_->sample_rate_hz) {
    const double rows = settings.buffer_samples.value_or(
        static_cast<int>(std::clamp(std::ceil(kBufferSeconds / period_seconds_), 1.0, 65536.0)));
    const double seconds = rows * period_seconds_;
    int buffers = static_cast<int>(std::clamp(std::round(kKernelSeconds / seconds), 4.0, 64.0));
    if (iio_device_set_kernel_buffers_count(device_.handle(), buffers) < 0)
      buffers = kDefaultKernelBuffers;
    held_seconds_ = (buffers - 1) * seconds;
    device_.Check(iio_context_set_timeout(device_.context(), std::lround(5000 + 1000 * seconds)),
                  "set the timeout", "check the connection");
    buffer_.reset(iio_device_create_buffer(device_.handle(), std::lround(rows), /*cyclic=*/false));
    if (!buffer_) {
      device_.Check(-std::max(errno, 1), "start the capture",
                    "check that the device has a trigger if it needs one, that it can capture "
                    "these channels together, and that no other program uses it");
    }
    if (device_.timestamp() == nullptr) {
      hooks.note(fmt::format(
          "without timestamps, a loss is assumed when reading is {:.2f} s behind", held_seconds_));
    }
  }

  bool Read(RawBlock& block, std::chrono::milliseconds /*timeout*/) override {
    std::size_t rows = RowsBeforeALoss();
    if (rows == 0) {
      Refill();
      rows = RowsBeforeALoss();
    }
    if (rows == 0) return false;
    const std::size_t count = rows * device_.channels().size();
    block = {.format = format_, .first_index = index_};
    for (std::size_t i = 0; i < count; ++i) {
      const IioChannel& channel = device_.channels()[i % device_.channels().size()];
      block.values.push_back((counts_[i].value + channel.offset) * channel.scale);
      if (counts_[i].at_limit) block.clipped.push_back(i);
    }
    counts_.erase(counts_.begin(), counts_.begin() + static_cast<std::ptrdiff_t>(count));
    if (!stamps_.empty())
      stamps_.erase(stamps_.begin(), stamps_.begin() + static_cast<std::ptrdiff_t>(rows));
    index_ += static_cast<std::int64_t>(rows);
    return true;
  }

  void Interrupt() override { iio_buffer_cancel(buffer_.get()); }

 private:
  void Refill() {
    const ssize_t bytes = iio_buffer_refill(buffer_.get());
    device_.Check(bytes, "read samples", "check the device, its trigger and the connection");
    // Another client of iiod can add channels, so the layout is asked for each time.
    const std::ptrdiff_t step = iio_buffer_step(buffer_.get());
    if (step <= 0 || bytes % step != 0)
      device_.Fail("a buffer ends within a sample", "check the driver");
    const auto first = [&](const iio_channel* channel) {
      return static_cast<const char*>(iio_buffer_first(buffer_.get(), channel));
    };
    const std::ptrdiff_t rows = bytes / step;
    const std::size_t columns = device_.channels().size();
    const std::size_t start = counts_.size();
    counts_.resize(start + rows * columns);
    for (std::size_t c = 0; c < columns; ++c) {
      const iio_channel* channel = device_.channels()[c].handle;
      const char* data = first(channel);
      for (std::ptrdiff_t row = 0; row < rows; ++row)
        counts_[start + row * columns + c] = Decode(channel, data + row * step);
    }
    if (const iio_channel* channel = device_.timestamp()) {
      const char* data = first(channel);
      for (std::ptrdiff_t row = 0; row < rows; ++row)
        stamps_.push_back(Decode(channel, data + row * step).value / 1e9);
    }
    if (stamps_.empty() || stamps_.back() == 0) RequireInTime(rows);
  }

  void RequireInTime(std::ptrdiff_t rows) {
    const double waited_seconds = last_refill_ ? SecondsSince(*last_refill_) : 0;
    last_refill_ = Now();
    const double read_seconds = static_cast<double>(rows) * period_seconds_;
    behind_seconds_ =
        std::max(0.0, behind_seconds_ + waited_seconds - read_seconds * (1 + kRateSlack));
    if (behind_seconds_ < held_seconds_) return;
    device_.Fail("overrun: reading fell behind by more than the kernel holds",
                 "check the rate and the load of the machine, or raise `buffer_samples`");
  }

  // Takes up a loss before the first row. A timestamp may be late by itself, so it shows a loss
  // only if the next ones are as late, and its row waits for those.
  std::size_t RowsBeforeALoss() {
    constexpr std::size_t kWitnesses = 8;
    if (stamps_.empty()) return counts_.size() / device_.channels().size();
    const auto periods_late = [&](std::size_t row, std::size_t ahead) {
      return (stamps_[row + ahead] - due_seconds_) / period_seconds_ - static_cast<double>(ahead);
    };
    if (index_ == 0) due_seconds_ = stamps_.front();
    for (std::size_t row = 0; row < stamps_.size(); ++row) {
      double late = periods_late(row, 0);
      for (std::size_t ahead = 1; late > 0.6 && ahead <= kWitnesses; ++ahead) {
        if (row + ahead == stamps_.size()) return row;
        late = std::min(late, periods_late(row, ahead));
      }
      if (late > 0.6) {
        if (row > 0) return row;
        index_ += std::llround(late);
        due_seconds_ += late * period_seconds_;
      }
      due_seconds_ =
          std::min(stamps_[row], due_seconds_ + kRateSlack * period_seconds_) + period_seconds_;
    }
    return stamps_.size();
  }

  IioDevice device_;
  std::shared_ptr<const InputFormat> format_;
  double period_seconds_;
  std::unique_ptr<iio_buffer, decltype(&iio_buffer_destroy)> buffer_{nullptr, iio_buffer_destroy};
  // Rows that are read and not yet passed on. The first has the number `index_`.
  std::vector<Count> counts_;
  std::vector<double> stamps_;
  std::int64_t index_ = 0;
  double due_seconds_ = 0;  // The next timestamp, if it is on time.
  double held_seconds_ = 0;
  double behind_seconds_ = 0;
  std::optional<Instant> last_refill_;
};

}  // namespace

std::unique_ptr<LiveInput> OpenIioInput(const IioSettings& settings, const InputHooks& hooks) {
  return std::make_unique<IioInput>(settings, hooks);
}

}  // namespace evenphase
