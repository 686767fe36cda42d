"""A sender with a spool, written from samples.proto, whose losses the test chooses."""

import time

from harness.bus import pack
from harness.lab import wait_for
from harness.messages import message
from harness.meter import SECOND, TICK

RATE_HZ = 6400
FRAME = 640
FRAMES_A_SECOND = RATE_HZ // FRAME
BATCH = 25


class Sender:
    """Frame n of the samples has position n + 1. One more frame, without data, ends the stream."""

    def __init__(self, lab, samples, stream="main", start_ns=TICK, spool_id=7):
        self.stream, self.spool_id = stream, spool_id
        self.frames = [
            pack(
                stream,
                samples[index : index + FRAME],
                index,
                first_sample_time_unix_ns=start_ns + index * SECOND // RATE_HZ,
                end_of_stream=index == len(samples),
                spool_id=spool_id,
                spool_position=index // FRAME + 1,
                follows_position=index // FRAME,
            )
            for index in range(0, len(samples) + 1, FRAME)
        ]
        self.newest = self.analysed = self.committed = 0
        self.dropped = set()
        self.commit_wanted = False
        self._bus = lab.bus(f"receipts/{stream}")
        self._status_due = 0

    def send(self, until_s=None, lose=()):
        """Sends up to that second of the signal, or to its end, less the positions to lose."""
        last = len(self.frames) if until_s is None else round(until_s * FRAMES_A_SECOND)
        for frame in self.frames[self.newest : last]:
            if frame.spool_position not in lose:
                self._bus.publish(f"samples/{self.stream}", frame)
        self.newest = last

    def serve(self):
        if time.monotonic() >= self._status_due:
            self._status_due = time.monotonic() + 0.1
            status = message("SpoolStatus")(
                stream=self.stream,
                spool_id=self.spool_id,
                newest_position=self.newest,
                commit_wanted=self.commit_wanted,
            )
            self._bus.publish(f"spools/{self.stream}", status)
        while self._bus.subscriber.poll(0):
            _, receipt = next(iter(self._bus))
            if (receipt.stream, receipt.spool_id) == (self.stream, self.spool_id):
                self.analysed = receipt.analysed_position
                self.committed = max(self.committed, receipt.committed_position)
                if receipt.replay_wanted:
                    self._replay(receipt.analysed_position)

    def _replay(self, after):
        kept = self.frames[max(after, self.committed) : self.newest]
        batch = [frame for frame in kept if frame.spool_position not in self.dropped][:BATCH]
        for frame in batch:
            again = message("SampleFrame")()
            again.CopyFrom(frame)
            again.follows_position, again.ends_replay = after, frame is batch[-1]
            self._bus.publish(f"replays/{self.stream}", again)
            after = frame.spool_position

    def await_analysis(self):
        serve_until([self], lambda: self.analysed == self.newest)

    def await_commit(self):
        self.commit_wanted = True
        serve_until([self], lambda: self.committed == self.newest)
        self.commit_wanted = False


def serve_until(senders, condition):
    def served():
        for sender in senders:
            sender.serve()
        return condition()

    return wait_for(served)
