"""The live code loads only when it is used, and prepares each thread that uses it."""

import ctypes
import subprocess
import sys
import threading
import types

from splinecodec.streaming._live import sound_devices

LAZY = """
import sys
from splinecodec import streaming
assert not [name for name in sys.modules if "streaming._live" in name or "streaming._calls" in name]
assert {"Loopback", "play", "read"} <= set(streaming.__all__) <= set(dir(streaming))
assert not hasattr(streaming, "Loopbak")
from splinecodec.streaming import *
assert [name for name in streaming.__all__ if globals()[name].__name__ != name] == []
"""


def test_live_names_are_all_there_but_load_on_first_use():
    subprocess.run([sys.executable, "-c", LAZY], check=True)


def test_on_windows_each_thread_joins_com_once(monkeypatch):
    joined = []
    ole32 = types.SimpleNamespace(CoInitialize=lambda _: joined.append(threading.current_thread().name))
    monkeypatch.setattr(ctypes, "WinDLL", {"ole32": ole32}.get, raising=False)
    monkeypatch.setattr(sound_devices, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "sounddevice", types.ModuleType("sounddevice"))
    for name in "ab":
        thread = threading.Thread(target=lambda: [sound_devices.portaudio() for _ in range(2)], name=name)
        thread.start()
        thread.join()
    assert joined == ["a", "b"]
