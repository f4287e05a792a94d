"""The end that listens."""

import contextlib
from collections.abc import Callable, Hashable
from typing import Unpack

from splinecodec import OptionError
from splinecodec._samples import Bytes, Chunk

from .._live import DeviceName
from .connection import Connection
from .incoming_audio import IncomingAudio
from .keys import Key, check_key, new_key
from .outgoing_audio import OutgoingAudio, SendOptions
from .outputs import Destination
from .sender import refuse_without_duplex
from .stats import ReceiverStats
from .udp import Address, UdpListener, are_loopback, resolve, split_address


class Receiver(IncomingAudio):
    """The listening end, for the length of a `with` or `async with` block. It follows one sender at a time.

    Args:
        address: where to listen for UDP: a port on the loopback address, "HOST:PORT" or (host, port). Port 0 takes
            any that is free. Without an address there is no socket, and the datagrams come through `put`.
        reply: without an address, a function that takes each datagram back to the sender.
        output: in place of the speaker: an audio file, which is complete however the block ends; or a function, which
            is called with each frame as float32 of shape (frames, channels).
        output_device: an index or a part of a name; by default the system's.
        samplerate, channels: the output's; by default the speaker's rate and stereo, or the first sender's.
        seconds: end after this much audio; or, while nobody is sending, after this much time.
        once: end with the first sender, rather than wait for another.
        force: replace an existing output file.
        paced: False to keep all audio that comes faster than real time.
        key: what `splinecodec key` prints; only senders with it are heard. For any address but a loopback one, a new
            one is made by default, and is in the attribute `key`.
        plain: hear anyone, without encryption.
        duplex: also send audio to the sender, with the remaining arguments as for `Sender`.
    """

    def __init__(
        self,
        address: Address | None = None,
        *,
        reply: Callable[[bytes], object] | None = None,
        output: Destination = None,
        output_device: DeviceName = None,
        seconds: float | None = None,
        once: bool = False,
        force: bool = False,
        paced: bool = True,
        key: Key | None = None,
        plain: bool = False,
        duplex: bool = False,
        **options: Unpack[SendOptions],
    ) -> None:
        if unknown := sorted(options.keys() - SendOptions.__annotations__.keys()):
            raise OptionError(f"a Receiver has no argument {unknown[0]!r}")
        super().__init__(output, output_device, force, paced, seconds, options)
        refuse_without_duplex(duplex, {**options, "samplerate": None, "channels": None})
        self._once, self._outgoing = once, OutgoingAudio(seconds, options, output) if duplex else None
        self.key, self._plain, self._reply = check_key(key, plain), plain, reply
        if address is not None and reply:
            raise OptionError("`reply` is for a transport of your own, so leave the address out")
        if address is None and not reply and (self.key or duplex):
            raise OptionError(f"`{'duplex' if duplex else 'key'}` needs a way back to the sender; give `reply` too")
        self._wanted_address = None if address is None else split_address(address, needs_host=False)

    @property
    def address(self) -> tuple[str, int] | None:
        """The host and the port that it listens on; None without a socket."""
        self._check_started()
        return self._address

    @property
    def sender(self) -> OutgoingAudio:
        """With `duplex`, the audio that goes back. It has the methods of a `Sender` that steer its input and codec."""
        if self._outgoing is None:
            raise OptionError("this Receiver sends no audio; set `duplex`")
        return self._outgoing

    def write(self, samples: Chunk) -> None:
        """With `duplex`, queue samples for the sender, as `Sender.write` does."""
        self.sender.write(samples)

    def put(self, datagram: Bytes, source: Hashable = None) -> None:
        """Take a datagram as it arrives, with its sender's address if it has one. It never waits, on any thread."""
        self._check_started()
        self.connection.put(datagram, source)

    def _on_wait(self) -> None:
        if self._outgoing:
            self._outgoing._on_wait()

    def _drain(self) -> bool:
        return not (self._outgoing and self.connection.has_peer) or self._outgoing._drain() or self._outgoing.wait(0)

    def _open(self, stack: contextlib.ExitStack) -> None:
        listener, reply = None, self._reply and self._callback(self._reply)
        if self._wanted_address:
            if not (are_loopback(places := resolve(*self._wanted_address)) or self.key or self._plain):
                self.key = new_key()
            listener = UdpListener(places)
        self._address = listener.address if listener else None
        self.connection = Connection(self.key, False, listener or reply, self._fail)
        stack.callback(self.connection.close)
        super()._open(stack)
        if self._outgoing:
            self._outgoing.connection = self.connection
            self._add_session(stack, self._outgoing)
        self.connection.thread.start()

    def _end_call(self) -> None:
        if outgoing := self._outgoing:
            self._wait_until(lambda: outgoing.wait(0) or not (outgoing.ends_by_itself and self.connection.has_peer))
            self._wait_until(self._drain)
            outgoing.stop()
            outgoing.wait(1)  # for it to say where its audio ends
        self.connection.close()

    def _snapshot(self) -> ReceiverStats:
        stats = super()._snapshot()
        stats.sent = sent = self._outgoing.stats() if self._outgoing else None
        stats.warnings = *self.connection.warnings.copy().values(), *stats.warnings, *(sent.warnings if sent else ())
        return stats
