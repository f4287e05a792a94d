"""Finds sound devices, and settings that they accept. PortAudio is loaded here, on first use."""

import ctypes
import sys
import threading
from dataclasses import dataclass
from typing import Any, Literal

from splinecodec import DeviceError, OptionError

Direction = Literal["input", "output"]
DeviceName = int | str | None  # an index, a part of a name, or the default
_this_thread = threading.local()


@dataclass(frozen=True, kw_only=True)
class Device:
    """A sound device, as PortAudio sees it."""

    index: int
    name: str
    host_api: str
    input_channels: int
    output_channels: int
    samplerate: int  # its own
    default_input: bool
    default_output: bool


@dataclass(frozen=True)
class DeviceFormat:
    """A device, with a rate and a number of channels that it accepts."""

    device: Device
    samplerate: int
    channels: int
    used_channels: int  # Where the device takes only more than were asked for, these are repeated.


def portaudio() -> Any:
    """The sounddevice module, ready for use on the calling thread."""
    try:
        import sounddevice
    except Exception as error:  # OSError without the library, and its own error if that cannot start
        way_out = "install it (Debian and Ubuntu: apt install libportaudio2). Files work without it"
        raise DeviceError(f"live audio needs PortAudio, which did not load ({error}); {way_out}") from None
    # WASAPI and ASIO need COM on each thread that handles a stream, and PortAudio sets up only its first. The apartment
    # is single-threaded, as PortAudio's own and a GUI's are. It is never left, since streams may outlive any call.
    if sys.platform == "win32" and not hasattr(_this_thread, "has_com"):
        ctypes.WinDLL("ole32").CoInitialize(None)
        _this_thread.has_com = True
    return sounddevice


def refuse_file_with_device(direction: Direction, file: object, device: DeviceName) -> None:
    """Refuse a file together with the device that it stands in for."""
    if file is not None and device is not None:
        raise OptionError(f"`{direction}` replaces the device, so leave `{direction}_device` out")


def devices() -> tuple[Device, ...]:
    """All sound devices."""
    sd = portaudio()
    default_input, default_output = _default_index("input"), _default_index("output")
    return tuple(
        Device(
            index=found["index"],
            name=found["name"],
            host_api=sd.query_hostapis(found["hostapi"])["name"],
            input_channels=found["max_input_channels"],
            output_channels=found["max_output_channels"],
            samplerate=round(found["default_samplerate"]),
            default_input=found["index"] == default_input,
            default_output=found["index"] == default_output,
        )
        for found in sd.query_devices()
    )


def _default_index(direction: Direction) -> int | None:
    """The system's default, or the one that the program set in `sounddevice.default.device`, by index or by name."""
    try:
        return int(portaudio().query_devices(kind=direction)["index"])
    except (ValueError, portaudio().PortAudioError):  # There is none, or several have that name.
        return None


def find_device(wanted: DeviceName, direction: Direction) -> Device:
    """The device that an index or a part of a name stands for."""
    able = [device for device in devices() if getattr(device, f"{direction}_channels")]
    role, option = "microphone" if direction == "input" else "speaker", f"`{direction}_device`"
    if not able:
        raise DeviceError(f"there is no {role}; connect one, and check that the system's sound settings show it")
    default = [device for device in able if getattr(device, f"default_{direction}")]
    if wanted is None:
        if not default and isinstance(named := portaudio().default.device[direction], str):
            raise DeviceError(f"sounddevice's default device, {named!r}, fits no {role} or several; give {option}")
        return (default or able)[0]
    text = str(wanted).casefold()
    if text.isdecimal():
        found = [device for device in able if device.index == int(text)]
    else:
        found = [d for d in able if d.name.casefold() == text] or [d for d in able if text in d.name.casefold()]
        # On Windows each device shows once for every host API; the default's then decides.
        found = [device for device in found if default and device.host_api == default[0].host_api] or found
    if len(found) == 1:
        return found[0]
    listed = "; ".join(f"{device.index}: {device.name}" for device in found or able)
    if found:
        raise OptionError(f"{option} {wanted!r} fits several devices; give the index of one ({listed})")
    raise DeviceError(f"no {role} fits {option} {wanted!r}; choose one of these ({listed})")


def find_speaker(wanted: DeviceName, samplerate: int | None, channels: int) -> DeviceFormat:
    """The speaker, with settings for this audio; without a rate, at its own.

    PortAudio does not say where a device's channels lead, and a default device may offer dozens with two speakers
    behind them. So only a device that was chosen by name, and has enough channels, gets more than two.
    """
    device = find_device(wanted, "output")
    keeps_all = wanted is not None and channels <= device.output_channels
    return choose_format(device, "output", samplerate or device.samplerate, channels if keeps_all else min(channels, 2))


def choose_format(device: Device, direction: Direction, samplerate: int, channels: int) -> DeviceFormat:
    """The wanted rate and channels if the device takes them, or else the nearest that it does."""
    sd, most = portaudio(), getattr(device, f"{direction}_channels")
    # A mono stream would reach only the left speaker on some systems.
    first = min(max(channels, 2) if direction == "output" else channels, most)
    for rate in dict.fromkeys((samplerate, device.samplerate, 48000, 44100)):
        for count in dict.fromkeys((first, min(2, most), most, 1)):
            try:
                getattr(sd, f"check_{direction}_settings")(device.index, count, "float32", samplerate=rate)
                return DeviceFormat(device, rate, count, min(first, count))
            except sd.PortAudioError as error:
                refusal = error
    raise cannot_open(device.name, refusal)


def cannot_open(name: str, error: Exception) -> DeviceError:
    """The error for a device that refuses."""
    way_out = "close other programs that use it, or choose another device (see: splinecodec devices)"
    return DeviceError(f"cannot open {name} ({error.args[0]}); {way_out}")
