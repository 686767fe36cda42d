#include "evp_link.h"

#define ALL_32_BITS UINT32_C(0xFFFFFFFF)
#define LONGEST_LIFE UINT32_C(0x7FFFFFFF)
#define VOLTAGES ((unsigned)(kEvpVa + kEvpVb + kEvpVc))
#define CURRENTS ((unsigned)(kEvpIa + kEvpIb + kEvpIc))

enum { kSamplesKind = 1, kCommandKind = 2 };
// In octets. A head starts with the version and the kind.
enum { kStartOctets = 2, kSamplesHead = 30, kCommandHead = 24, kCrcOctets = 4 };
// The code of a group of 254 octets, which alone has no zero after it.
enum { kFullGroup = 255 };

// Four bits at a time: a table for eight would take a kilobyte.
static uint_least32_t AddToCrc(uint_least32_t crc, unsigned octet) {
  static const uint_least32_t kTable[16] = {0x00000000, 0x105EC76F, 0x20BD8EDE, 0x30E349B1,
                                            0x417B1DBC, 0x5125DAD3, 0x61C69362, 0x7198540D,
                                            0x82F63B78, 0x92A8FC17, 0xA24BB5A6, 0xB21572C9,
                                            0xC38D26C4, 0xD3D3E1AB, 0xE330A81A, 0xF36E6F75};
  crc ^= octet & 0xFFU;
  crc = (crc >> 4U) ^ kTable[crc & 15U];
  return (crc >> 4U) ^ kTable[crc & 15U];
}

uint_least32_t EvpCrc(const EVP_OCTET* octets, size_t size) {
  uint_least32_t crc = ALL_32_BITS;
  for (size_t i = 0; i < size; ++i) crc = AddToCrc(crc, octets[i]);
  return crc ^ ALL_32_BITS;
}

unsigned EvpChannelCount(unsigned channels) {
  unsigned count = 0;
  for (; channels != 0; channels >>= 1U) count += channels & 1U;
  return count;
}

static size_t SampleCounts(const struct EvpSamples* samples) {
  return (size_t)samples->instants * EvpChannelCount(samples->stream.channels);
}

// The size of the frame before stuffing, or 0 if a field is out of its range.
static size_t SamplesOctets(const struct EvpSamples* samples) {
  const struct EvpStream* stream = &samples->stream;
  const bool has_volts = (stream->channels & VOLTAGES) != 0;
  const bool has_amperes = (stream->channels & CURRENTS) != 0;
  if (samples->flags > kEvpClipped + kEvpOverrun || samples->instants == 0 ||
      samples->instants > 255 || stream->channels == 0 || stream->channels > kEvpAll ||
      stream->bits < kEvpFewestBits || stream->bits > kEvpMostBits || stream->clock_hz == 0 ||
      stream->divisor == 0 || (has_volts && stream->range_millivolts == 0) ||
      (has_amperes && stream->range_milliamperes == 0)) {
    return 0;
  }
  // At most 255 * 6 * 24 bits, which a size_t of 16 bits holds.
  const size_t size = kSamplesHead + (SampleCounts(samples) * stream->bits + 7) / 8 + kCrcOctets;
  return size <= kEvpMostFrameOctets ? size : 0;
}

static size_t CommandOctets(const struct EvpCommand* command) {
  if (command->life > LONGEST_LIFE || command->instants > kEvpMostReferences ||
      (command->strategy != kEvpMapping && command->strategy != kEvpPseudo)) {
    return 0;
  }
  return kCommandHead + (size_t)command->instants * 6 + kCrcOctets;
}

static size_t StuffedOctets(size_t size) { return size == 0 ? 0 : size + size / 254 + 3; }

size_t EvpLineOctets(const struct EvpSamples* samples) {
  return StuffedOctets(SamplesOctets(samples));
}

// Packs, sums and stuffs in one pass, so that a frame needs no second buffer.
struct Writer {
  EVP_OCTET* line;
  size_t size;
  size_t code_at;  // The place that is kept for the code of the open group.
  uint_least32_t crc;
  uint_least32_t pending;
  unsigned pending_bits;
};

static void CloseGroup(struct Writer* writer) {
  writer->line[writer->code_at] = (EVP_OCTET)(writer->size - writer->code_at);
  writer->code_at = writer->size++;
}

static void PutOctet(struct Writer* writer, unsigned octet) {
  writer->crc = AddToCrc(writer->crc, octet);
  if (octet != 0) writer->line[writer->size++] = (EVP_OCTET)octet;
  if (octet == 0 || writer->size - writer->code_at == kFullGroup) CloseGroup(writer);
}

// Up to 24 bits, the lowest first.
static void PutBits(struct Writer* writer, uint_least32_t value, unsigned bits) {
  writer->pending |= (value & ((UINT32_C(1) << bits) - 1)) << writer->pending_bits;
  for (writer->pending_bits += bits; writer->pending_bits >= 8; writer->pending_bits -= 8) {
    PutOctet(writer, (unsigned)(writer->pending & 0xFFU));
    writer->pending >>= 8U;
  }
}

static void Put32(struct Writer* writer, uint_least32_t value) {
  PutBits(writer, value, 16);
  PutBits(writer, value >> 16U, 16);
}

static void StartFrame(struct Writer* writer, EVP_OCTET* line, unsigned kind) {
  line[0] = 0;
  writer->line = line;
  writer->code_at = 1;
  writer->size = 2;
  writer->crc = ALL_32_BITS;
  writer->pending = 0;
  writer->pending_bits = 0;
  PutOctet(writer, kEvpVersion);
  PutOctet(writer, kind);
}

static size_t EndFrame(struct Writer* writer) {
  if (writer->pending_bits != 0) PutBits(writer, 0, 8 - writer->pending_bits);
  Put32(writer, writer->crc ^ ALL_32_BITS);
  CloseGroup(writer);
  writer->line[writer->code_at] = 0;
  return writer->size;
}

static int_least32_t Limit(int_least32_t count, unsigned bits) {
  const int_least32_t half = (int_least32_t)(UINT32_C(1) << (bits - 1));
  if (count >= half) return half - 1;
  return count < -half ? -half : count;
}

size_t EvpEncodeSamples(const struct EvpSamples* samples, const int_least32_t* counts,
                        EVP_OCTET* line, size_t room) {
  const size_t needed = EvpLineOctets(samples);
  if (needed == 0 || needed > room) return 0;
  const struct EvpStream* stream = &samples->stream;
  const size_t total = SampleCounts(samples);
  unsigned flags = samples->flags;
  for (size_t i = 0; i < total; ++i) {
    if (Limit(counts[i], stream->bits) != counts[i]) flags |= (unsigned)kEvpClipped;
  }
  struct Writer writer;
  StartFrame(&writer, line, kSamplesKind);
  Put32(&writer, samples->run);
  Put32(&writer, samples->counter);
  PutOctet(&writer, flags);
  PutOctet(&writer, samples->instants);
  PutOctet(&writer, stream->channels);
  PutOctet(&writer, stream->bits);
  Put32(&writer, stream->clock_hz);
  Put32(&writer, stream->divisor);
  Put32(&writer, stream->range_millivolts);
  Put32(&writer, stream->range_milliamperes);
  for (size_t i = 0; i < total; ++i) {
    PutBits(&writer, (uint_least32_t)Limit(counts[i], stream->bits), stream->bits);
  }
  return EndFrame(&writer);
}

size_t EvpEncodeCommand(const struct EvpCommand* command, const int_least16_t* counts,
                        EVP_OCTET* line, size_t room) {
  const size_t needed = StuffedOctets(CommandOctets(command));
  if (needed == 0 || needed > room) return 0;
  struct Writer writer;
  StartFrame(&writer, line, kCommandKind);
  Put32(&writer, command->run);
  Put32(&writer, command->counter);
  Put32(&writer, command->life);
  PutOctet(&writer, command->strategy);
  PutOctet(&writer, command->instants);
  Put32(&writer, command->idle_below_millivolts);
  Put32(&writer, command->step_microamperes);
  for (unsigned i = 0; i < 3 * command->instants; ++i) {
    PutBits(&writer, (uint_least32_t)counts[i], 16);
  }
  return EndFrame(&writer);
}

struct Reader {
  const EVP_OCTET* next;
  uint_least32_t pending;
  unsigned pending_bits;
};

static uint_least32_t GetBits(struct Reader* reader, unsigned bits) {
  for (; reader->pending_bits < bits; reader->pending_bits += 8) {
    reader->pending |= (uint_least32_t)*reader->next++ << reader->pending_bits;
  }
  const uint_least32_t value = reader->pending & ((UINT32_C(1) << bits) - 1);
  reader->pending >>= bits;
  reader->pending_bits -= bits;
  return value;
}

static unsigned GetOctet(struct Reader* reader) { return (unsigned)GetBits(reader, 8); }

static uint_least32_t Get32(struct Reader* reader) {
  const uint_least32_t low = GetBits(reader, 16);
  return low | GetBits(reader, 16) << 16U;
}

// C99 does not define what a cast of a large unsigned value to a signed type gives.
static int_least32_t GetSigned(struct Reader* reader, unsigned bits) {
  const uint_least32_t half = UINT32_C(1) << (bits - 1);
  return (int_least32_t)(GetBits(reader, bits) ^ half) - (int_least32_t)half;
}

static void Keep(struct EvpReceiver* receiver, unsigned octet) {
  if (receiver->size == kEvpMostFrameOctets) {
    receiver->too_long = true;
  } else {
    receiver->frame[receiver->size++] = (EVP_OCTET)octet;
  }
}

static enum EvpArrival Judge(const struct EvpReceiver* receiver) {
  if (receiver->code == 0) return kEvpNothing;
  if (receiver->too_long || receiver->left_in_group != 0 ||
      receiver->size < kStartOctets + kCrcOctets) {
    return kEvpDamaged;
  }
  const size_t summed = receiver->size - kCrcOctets;
  struct Reader crc = {receiver->frame + summed, 0, 0};
  if (Get32(&crc) != EvpCrc(receiver->frame, summed)) return kEvpDamaged;
  if (receiver->frame[0] != kEvpVersion) return kEvpOtherVersion;
  if (receiver->frame[1] == kSamplesKind) return kEvpGotSamples;
  return receiver->frame[1] == kCommandKind ? kEvpGotCommand : kEvpOtherKind;
}

enum EvpArrival EvpReceive(struct EvpReceiver* receiver, unsigned octet) {
  octet &= 0xFFU;
  receiver->whole_size = 0;
  if (octet == 0) {
    const enum EvpArrival arrival = Judge(receiver);
    if (arrival == kEvpGotSamples || arrival == kEvpGotCommand) {
      receiver->whole_size = receiver->size;
    }
    receiver->size = 0;
    receiver->code = 0;
    receiver->left_in_group = 0;
    receiver->too_long = false;
    return arrival;
  }
  if (receiver->left_in_group > 0) {
    Keep(receiver, octet);
    --receiver->left_in_group;
  } else {
    if (receiver->code != 0 && receiver->code != kFullGroup) Keep(receiver, 0);
    receiver->code = octet;
    receiver->left_in_group = octet - 1;
  }
  return kEvpNothing;
}

bool EvpDecodeSamples(const struct EvpReceiver* receiver, struct EvpSamples* samples,
                      int_least32_t* counts, size_t room) {
  if (receiver->whole_size < kSamplesHead || receiver->frame[1] != kSamplesKind) return false;
  struct Reader reader = {receiver->frame + kStartOctets, 0, 0};
  struct EvpStream* stream = &samples->stream;
  samples->run = Get32(&reader);
  samples->counter = Get32(&reader);
  samples->flags = GetOctet(&reader);
  samples->instants = GetOctet(&reader);
  stream->channels = GetOctet(&reader);
  stream->bits = GetOctet(&reader);
  stream->clock_hz = Get32(&reader);
  stream->divisor = Get32(&reader);
  stream->range_millivolts = Get32(&reader);
  stream->range_milliamperes = Get32(&reader);
  const size_t total = SampleCounts(samples);
  if (SamplesOctets(samples) != receiver->whole_size || total > room) return false;
  for (size_t i = 0; i < total; ++i) counts[i] = GetSigned(&reader, stream->bits);
  return true;
}

bool EvpDecodeCommand(const struct EvpReceiver* receiver, struct EvpCommand* command,
                      int_least16_t* counts, size_t room) {
  if (receiver->whole_size < kCommandHead || receiver->frame[1] != kCommandKind) return false;
  struct Reader reader = {receiver->frame + kStartOctets, 0, 0};
  command->run = Get32(&reader);
  command->counter = Get32(&reader);
  command->life = Get32(&reader);
  command->strategy = GetOctet(&reader);
  command->instants = GetOctet(&reader);
  command->idle_below_millivolts = Get32(&reader);
  command->step_microamperes = Get32(&reader);
  const size_t total = (size_t)command->instants * 3;
  if (CommandOctets(command) != receiver->whole_size || total > room) return false;
  for (size_t i = 0; i < total; ++i) counts[i] = (int_least16_t)GetSigned(&reader, 16);
  return true;
}

// An instant that is yet to come is older than any life.
static uint_least32_t Age(const struct EvpCommand* command, uint_least32_t now) {
  return (now - command->counter) & ALL_32_BITS;
}

bool EvpOffer(struct EvpGate* gate, const struct EvpCommand* command, uint_least32_t run,
              uint_least32_t now) {
  if (command->run != run || Age(command, now) > LONGEST_LIFE) return false;
  if (EvpInForce(gate, now) && Age(command, now) > Age(&gate->command, now)) return false;
  gate->command = *command;
  return EvpInForce(gate, now);
}

bool EvpInForce(struct EvpGate* gate, uint_least32_t now) {
  // Forgetting it keeps the counter's next lap from reviving it.
  if (Age(&gate->command, now) >= gate->command.life) gate->command.life = 0;
  return gate->command.life != 0;
}
