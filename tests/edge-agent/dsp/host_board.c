// A board for the example firmware, made of a process.
//
// Its line is the standard input and output, and it logs what its filter does to standard error.
// The file that BOARD names holds whole numbers: the run, the first counter, the six fields of the
// stream, and the instants to take; then the counts, which it plays in a loop at their rate.
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "edge-agent/dsp/firmware/example_board.h"

enum { kQueueOctets = 2048, kMostCounts = 65536, kInstantsPerPause = 16 };

static struct EvpStream stream;
static uint32_t first_counter;
static long instants_wanted;
static long instants_taken;
static int_least32_t table[kMostCounts];
static size_t table_size;
static size_t table_next;
static struct timespec start;

static unsigned char sent[kQueueOctets];
static size_t sent_size;
static unsigned char received[kQueueOctets];
static ssize_t received_size;
static ssize_t received_next;
static unsigned last_strategy;
static bool running;

static bool ReadNumber(FILE* file, long* number) {
  char text[32];
  if (fgets(text, sizeof text, file) == NULL) return false;
  *number = strtol(text, NULL, 10);
  return true;
}

static uint32_t ReadField(FILE* file) {
  long number = 0;
  if (!ReadNumber(file, &number)) abort();
  return (uint32_t)number;
}

void BoardStart(struct EvpSamples* frame) {
  const char* path = getenv("BOARD");
  FILE* file = path == NULL ? NULL : fopen(path, "r");
  if (file == NULL) abort();
  frame->run = ReadField(file);
  frame->counter = first_counter = ReadField(file);
  stream.channels = ReadField(file);
  stream.bits = ReadField(file);
  stream.clock_hz = ReadField(file);
  stream.divisor = ReadField(file);
  stream.range_millivolts = ReadField(file);
  stream.range_milliamperes = ReadField(file);
  frame->stream = stream;
  instants_wanted = ReadField(file);
  for (long count = 0; table_size < kMostCounts && ReadNumber(file, &count);) {
    table[table_size++] = (int_least32_t)count;
  }
  fclose(file);
  signal(SIGPIPE, SIG_IGN);
  fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
  fcntl(STDOUT_FILENO, F_SETFL, O_NONBLOCK);
  clock_gettime(CLOCK_MONOTONIC, &start);
}

static void Transmit(void) {
  const ssize_t size = sent_size == 0 ? 0 : write(STDOUT_FILENO, sent, sent_size);
  if (size <= 0) return;
  sent_size -= (size_t)size;
  memmove(sent, sent + size, sent_size);
}

static void AwaitInstant(void) {
  const double seconds = (double)instants_taken * stream.divisor / stream.clock_hz;
  const long nanoseconds = start.tv_nsec + (long)(1e9 * seconds);
  const struct timespec due = {start.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
  clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
}

bool BoardSample(int_least32_t* counts) {
  if (instants_taken == instants_wanted) return false;
  if (instants_taken % kInstantsPerPause == 0) {
    AwaitInstant();
    Transmit();
    received_size = read(STDIN_FILENO, received, sizeof received);
    received_next = 0;
  }
  for (unsigned k = 0; k < EvpChannelCount(stream.channels); ++k) {
    counts[k] = table[table_next++];
    table_next %= table_size;
  }
  ++instants_taken;
  return true;
}

bool BoardSend(const EVP_OCTET* line, size_t size) {
  if (size > kQueueOctets - sent_size) return false;
  for (size_t i = 0; i < size; ++i) sent[sent_size++] = (unsigned char)line[i];
  Transmit();
  return true;
}

// As in a UART's register, status bits stand above the octet.
bool BoardReceive(EVP_OCTET* octet) {
  if (received_next >= received_size) return false;
  *octet = (EVP_OCTET)(0xC000U | received[received_next++]);
  return true;
}

static unsigned Counter(void) { return first_counter + (uint32_t)(instants_taken - 1); }

void BoardStopFilter(void) {
  if (running) fprintf(stderr, "stop %u\n", Counter());
  running = false;
}

void BoardFollowSetpoint(unsigned strategy, uint_least32_t idle_below_millivolts) {
  if (!running || strategy != last_strategy) {
    fprintf(stderr, "follow %u %u %u\n", Counter(), strategy, (unsigned)idle_below_millivolts);
  }
  last_strategy = strategy;
  running = true;
}

void BoardInject(const int_least16_t counts[3], uint_least32_t step_microamperes) {
  const long step = step_microamperes;
  fprintf(stderr, "inject %u %ld %ld %ld\n", Counter(), counts[0] * step, counts[1] * step,
          counts[2] * step);
  running = true;
}
