// A board's main loop: it sends the samples, and runs the filter while a command is in force.
#include "example_board.h"

enum {
  kFrameInstants = 32,
  // A reference arrives after its instant has passed, so it is played a whole number of cycles
  // later: four, at 128 instants a cycle. A power of two, so that the counter's wrap does no harm.
  kDelayInstants = 512
};

struct Reference {
  bool waiting;
  int_least16_t counts[3];
  uint_least32_t step_microamperes;
};

static struct EvpSamples frame;
static int_least32_t frame_counts[kFrameInstants * 6];
static EVP_OCTET line[kEvpMostLineOctets];
static struct EvpReceiver receiver;
static struct EvpGate gate;
static int_least16_t command_counts[kEvpMostReferences * 3];
static struct Reference references[kDelayInstants];

static void SendFrame(void) {
  const size_t size = EvpEncodeSamples(&frame, frame_counts, line, kEvpMostLineOctets);
  frame.flags = BoardSend(line, size) ? 0 : kEvpOverrun;
  frame.counter += frame.instants;
  frame.instants = 0;
}

static void KeepReferences(const struct EvpCommand* command, uint_least32_t now) {
  for (unsigned i = 0; i < command->instants; ++i) {
    const uint_least32_t counter = command->counter + i;
    if (now - counter >= kDelayInstants) continue;  // Its turn has passed.
    struct Reference* reference = &references[counter % kDelayInstants];
    for (unsigned k = 0; k < 3; ++k) reference->counts[k] = command_counts[3 * i + k];
    reference->step_microamperes = command->step_microamperes;
    reference->waiting = true;
  }
}

static void TakeCommands(uint_least32_t now) {
  struct EvpCommand command;
  for (EVP_OCTET octet; BoardReceive(&octet);) {
    if (EvpReceive(&receiver, octet) == kEvpGotCommand &&
        EvpDecodeCommand(&receiver, &command, command_counts, (size_t)kEvpMostReferences * 3) &&
        EvpOffer(&gate, &command, frame.run, now)) {
      KeepReferences(&command, now);
    }
  }
}

static void DriveFilter(uint_least32_t now) {
  struct Reference* reference = &references[now % kDelayInstants];
  const bool in_force = EvpInForce(&gate, now);
  if (in_force && gate.command.instants == 0) {
    BoardFollowSetpoint(gate.command.strategy, gate.command.idle_below_millivolts);
  } else if (in_force && reference->waiting) {
    BoardInject(reference->counts, reference->step_microamperes);
  } else {
    BoardStopFilter();
  }
  reference->waiting = false;
}

int main(void) {
  BoardStart(&frame);
  const size_t channels = EvpChannelCount(frame.stream.channels);
  while (BoardSample(&frame_counts[frame.instants * channels])) {
    const uint_least32_t now = frame.counter + frame.instants++;
    DriveFilter(now);
    TakeCommands(now);
    if (frame.instants == kFrameInstants) SendFrame();
  }
  BoardStopFilter();
  return 0;
}
