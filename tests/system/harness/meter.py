"""A sequence service on a bus, with the test as its meter."""

import itertools

import numpy as np

from harness.bus import pack
from harness.lab import wait_for
from harness.messages import enum, first
from harness.signals import mains

SECOND = 10**9
TICK = 1_700_006_400 * SECOND  # 2023-11-15T00:00:00Z
KINDS = {
    "3s": "INTERVAL_KIND_THREE_SECONDS",
    "10s": "INTERVAL_KIND_TEN_SECONDS",
    "10min": "INTERVAL_KIND_TEN_MINUTES",
    "2h": "INTERVAL_KIND_TWO_HOURS",
}


def word(enumeration, number):
    """Such as "dip" for EVENT_KIND_DIP."""
    (name,) = (name for name, value in enum(enumeration).items() if value.number == number)
    return name.split("_", 2)[2].lower()


def with_dip(seconds, from_s, to_s, rate_hz=6400):
    """230 V and 10 A, with half the voltage on phase b for a time."""
    samples = mains(10, round(seconds * rate_hz), rate_hz)
    samples[round(from_s * rate_hz) : round(to_s * rate_hz), 1] *= 0.5
    return samples


def pages(call, **fields):
    token = ""
    while True:
        yield (page := call(**fields, page_token=token))
        if not (token := page.next_page_token):
            return


class Meter:
    def __init__(self, lab):
        self.lab = lab
        self.site = lab.folder / "site.toml"
        self.service = None
        self.history = lab.history()
        self._epochs = itertools.count(1)
        self._numbers = itertools.count(1)
        lab.start("bus")
        self._bus = lab.bus("receipts/")

    def start(self, site="", *arguments, **environment):
        """Starts the service on a site file with this text."""
        self.site.write_text("version = 1\n" + site)
        self.service = self.lab.start("sequence", "--site", self.site, *arguments, **environment)
        # Samples sent before the subscription has come this far would be lost.
        self._bus = self.lab.bus("receipts/")
        return self.service

    def send(self, samples, start_ns=TICK, stream="main", size=None, end=True, rate_hz=6400):
        """Sends a new epoch in frames of `size` samples, and waits until it is analysed."""
        epoch, size = next(self._epochs), size or len(samples)
        for index in range(0, len(samples), size):
            number, is_last = next(self._numbers), index + size >= len(samples)
            wanted = is_last or number % 200 == 0
            frame = pack(
                stream,
                samples[index : index + size],
                index,
                epoch,
                rate_hz,
                first_sample_time_unix_ns=start_ns + index * SECOND // rate_hz,
                frame_number=number,
                receipt_wanted=wanted,
                end_of_stream=is_last and end,
            )
            self._bus.publish(f"samples/{stream}", frame)
            if wanted:
                first(self._bus, lambda item, number=number: item[1].frame_number == number)

    def send_fragments(self, count, first_second=0):
        """One window each second, all in a dip: an interval of each second, and an event."""
        for second in range(first_second, first_second + count):
            samples = np.multiply(mains(1 + second, 1344), [1, 0.5, 1, 1, 1, 1])
            self.send(samples, TICK + second * SECOND, end=second == first_second + count - 1)

    def metric(self, name):
        return self.lab.metrics("sequence")[f"evenphase_{name}"]

    def await_store(self):
        wait_for(lambda: self.metric("store_queue_rows") == 0)

    def intervals(self, kind, stream="main", **fields):
        found = pages(self.history.ListIntervals, stream=stream, kind=KINDS[kind], **fields)
        return [interval for page in found for interval in page.intervals]

    def events(self, stream="main", **fields):
        found = pages(self.history.ListEvents, stream=stream, **fields)
        return [event for page in found for event in page.events]

    def logged(self, event):
        return [line for line in self.service.log() if line["event"].startswith(event)]
