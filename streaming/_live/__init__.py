"""Sound devices: the loopback, playing and recording."""

from .channels import map_channels as map_channels
from .channels import mix as mix
from .coding_session import Coders as Coders
from .coding_session import CodingSession as CodingSession
from .coding_session import InputOptions as InputOptions
from .device_streams import BLOCK_SECONDS as BLOCK_SECONDS
from .device_streams import DeviceStream as DeviceStream
from .device_streams import Microphone as Microphone
from .loopback import Loopback as Loopback
from .metered_session import LiveStats as LiveStats
from .metered_session import MeteredSession as MeteredSession
from .metered_session import level_db as level_db
from .player import Player as Player
from .player import play as play
from .player import session_to_play as session_to_play
from .recorder import Recorder as Recorder
from .recorder import record as record
from .resample import Resampler as Resampler
from .session import Session as Session
from .sound_devices import Device as Device
from .sound_devices import DeviceName as DeviceName
from .sound_devices import devices as devices
from .sound_devices import find_device as find_device
from .sound_devices import find_speaker as find_speaker
from .sound_devices import refuse_file_with_device as refuse_file_with_device
