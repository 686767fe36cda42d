#pragma once

#include <cstddef>
#include <cstdint>
#include <fstream>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/error.h"
#include "common/recording/bytes.h"

namespace evenphase {

struct Packet {
  // As pcap numbers them: 1 is Ethernet.
  int link_type = 0;
  std::optional<std::int64_t> time_unix_ns;
  std::string_view bytes;
  // The capture kept only the start of it.
  bool cut = false;
};

// From the first 12 bytes of a file.
bool IsCapture(std::string_view start);

// The packets of a pcap or pcapng file. Where the file is cut or damaged they end, with a note.
class CaptureFile {
 public:
  // Throws InputError.
  CaptureFile(std::string path, NoteSink notes);

  // `packet` is valid until the next call. False at the end.
  bool Next(Packet& packet);

 private:
  struct Interface {
    int link_type = 0;
    long double ns_per_tick = 1000;
    std::int64_t offset_seconds = 0;
  };

  // Makes `record_` the first `size` bytes of the current record.
  bool Load(std::size_t size);
  std::uint64_t Number(std::size_t offset, std::size_t size = 4) const;
  bool Stop(std::string_view fault);
  bool NextRecord(Packet& packet);
  bool NextBlock();
  void AddInterface();
  bool ReadPacketBlock(Packet& packet);

  std::string path_;
  NoteSink notes_;
  std::ifstream file_;
  std::uint64_t file_size_ = 0;
  std::uint64_t record_offset_ = 0;
  std::string record_;
  ByteOrder order_ = ByteOrder::kLittle;
  // 0 in a pcapng file.
  std::size_t record_header_size_ = 0;
  std::vector<Interface> interfaces_;
  std::int64_t packets_ = 0;
  bool ended_ = false;
};

}  // namespace evenphase
