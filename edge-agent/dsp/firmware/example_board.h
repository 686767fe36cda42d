// What the example firmware needs from a board. Write these functions for yours.
#ifndef EXAMPLE_BOARD_H
#define EXAMPLE_BOARD_H

#include "evp_link.h"

// Starts the converter and the line, and fills in the stream, the run and the first counter.
void BoardStart(struct EvpSamples* frame);

// Waits for the next instant, and gives its signed counts. False to shut down.
bool BoardSample(int_least32_t* counts);

// Copies a frame to the transmit queue. False, with nothing copied, if that has no room for it.
bool BoardSend(const EVP_OCTET* line, size_t size);

// The next octet from the receive queue. False at once if there is none.
bool BoardReceive(EVP_OCTET* octet);

// One of these three is called at every instant.
void BoardStopFilter(void);
void BoardFollowSetpoint(unsigned strategy, uint_least32_t idle_below_millivolts);
void BoardInject(const int_least16_t counts[3], uint_least32_t step_microamperes);

#endif
