// Version 1 of the DSP link, for both of its ends. docs/dsp-link.md defines the octets.
//
// Freestanding C99, with no allocation, floating point, library call or global state. It assumes
// no byte order or alignment, and works where a char or an int has 16 bits.
#ifndef EVP_LINK_H
#define EVP_LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The element of a buffer. Each holds one octet, and any bits above those eight are ignored.
#ifndef EVP_OCTET
#define EVP_OCTET unsigned char
#endif

#ifdef __cplusplus
extern "C" {
#endif

enum {
  kEvpVersion = 1,
  kEvpMostFrameOctets = 1024,  // From the version to the CRC.
  kEvpMostLineOctets = 1031,   // The same frame with its stuffing and its two zeros.
  kEvpMostCounts = 990,        // In one frame of samples.
  kEvpMostReferences = 128,    // Instants in one command.
  kEvpFewestBits = 8,
  kEvpMostBits = 24
};

// Bits of EvpStream.channels, in the order of the counts of an instant.
enum { kEvpVa = 1, kEvpVb = 2, kEvpVc = 4, kEvpIa = 8, kEvpIb = 16, kEvpIc = 32, kEvpAll = 63 };

// Bits of EvpSamples.flags.
enum {
  kEvpClipped = 1,  // An input was beyond its range in this frame.
  kEvpOverrun = 2   // The board dropped instants between the last frame and this one.
};

enum { kEvpMapping = 1, kEvpPseudo = 2 };

struct EvpStream {
  unsigned channels;
  unsigned bits;  // Of a count, with its sign.
  // The sample rate is clock_hz / divisor, so that a timer's rate is exact.
  uint_least32_t clock_hz;
  uint_least32_t divisor;
  // What a count of 2^(bits - 1) would stand for.
  uint_least32_t range_millivolts;
  uint_least32_t range_milliamperes;
};

// From the board.
struct EvpSamples {
  uint_least32_t run;      // Differs from that of the firmware's last start.
  uint_least32_t counter;  // Of the first instant. Dropped instants count too, and it wraps.
  unsigned flags;
  unsigned instants;  // 1 to 255.
  struct EvpStream stream;
};

// To the board: a setpoint, and perhaps the reference currents that follow from it.
struct EvpCommand {
  uint_least32_t run;
  uint_least32_t counter;  // An instant that the agent has received: that of the first reference.
  uint_least32_t life;     // The filter stops this many instants after `counter`.
  unsigned strategy;
  unsigned instants;  // Of references, with three counts each. 0 for a setpoint alone.
  uint_least32_t idle_below_millivolts;
  uint_least32_t step_microamperes;  // One count of a reference.
};

// CRC-32C.
uint_least32_t EvpCrc(const EVP_OCTET* octets, size_t size);

unsigned EvpChannelCount(unsigned channels);

// The most that a frame of samples takes on the line. 0 if there can be no such frame.
size_t EvpLineOctets(const struct EvpSamples* samples);

// Both write one frame for the line, and return its size. They return 0 if a field is out of its
// range, or if `room` is less than such a frame can need; kEvpMostLineOctets is always enough.
// `counts` holds one instant after another. A sample beyond its bits is limited and flagged.
size_t EvpEncodeSamples(const struct EvpSamples* samples, const int_least32_t* counts,
                        EVP_OCTET* line, size_t room);
size_t EvpEncodeCommand(const struct EvpCommand* command, const int_least16_t* counts,
                        EVP_OCTET* line, size_t room);

// Finds frames among the octets of a line. It starts as all zeros, and its fields are private.
struct EvpReceiver {
  EVP_OCTET frame[kEvpMostFrameOctets];
  size_t size;
  size_t whole_size;  // Not 0 from the end of a sound frame to the next octet.
  unsigned code;
  unsigned left_in_group;
  bool too_long;
};

enum EvpArrival {
  kEvpNothing,
  kEvpDamaged,       // What came since the last zero was no frame.
  kEvpOtherVersion,  // A sound frame that this version cannot read.
  kEvpOtherKind,
  kEvpGotSamples,
  kEvpGotCommand
};

// Takes the next octet. A frame that it announces must be decoded before the next call.
enum EvpArrival EvpReceive(struct EvpReceiver* receiver, unsigned octet);

// Both are false if the frame is of another kind, breaks the format, or has over `room` counts.
bool EvpDecodeSamples(const struct EvpReceiver* receiver, struct EvpSamples* samples,
                      int_least32_t* counts, size_t room);
bool EvpDecodeCommand(const struct EvpReceiver* receiver, struct EvpCommand* command,
                      int_least16_t* counts, size_t room);

// Holds the command that is in force. It starts as all zeros, which is none.
struct EvpGate {
  struct EvpCommand command;
};

// True if the command is now in force. `now` is the counter of the newest instant. One that is for
// another run, for an instant yet to come, or older than the one in force changes nothing. Any
// other replaces it, and so stops the filter if it has expired.
bool EvpOffer(struct EvpGate* gate, const struct EvpCommand* command, uint_least32_t run,
              uint_least32_t now);

// Call it at every instant, and stop the filter while it is false.
bool EvpInForce(struct EvpGate* gate, uint_least32_t now);

#ifdef __cplusplus
}
#endif

#endif
