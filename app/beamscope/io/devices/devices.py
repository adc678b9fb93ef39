"""Input devices, known by name: their numbers change whenever something is plugged in."""

import json
import re
import subprocess
import sys
from dataclasses import astuple, dataclass, replace
from typing import Any

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.io.devices import portaudio

COMMON_RATES_HZ = (8000, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 176400, 192000)

_SCAN_S = 20.0
_MME_LETTERS = 31  # that host API cuts names short
# Windows offers a device under one name several times, and the older interfaces resample or mix it down.
_BEST_HOST_APIS = ("ASIO", "Windows WASAPI", "Windows WDM-KS", "Windows DirectSound")


@dataclass(frozen=True)
class Device:
    """An input, with the channels and the rate to open it at: its own, unless changed."""

    name: str
    host_api: str
    channel_count: int
    sample_rate: float
    rates_hz: tuple[float, ...] = ()  # those it accepts, if they were probed

    @property
    def offer(self) -> str:
        rates = ", ".join(f"{rate:g}" for rate in self.rates_hz or (self.sample_rate,))
        return f"{self.channel_count} channel{'s' * (self.channel_count != 1)} at {rates} Hz"


def list_devices() -> list[Device]:
    """Look afresh for input devices, and probe their rates. Running streams are not disturbed."""
    devices, is_complete = _list_in_this_process()
    if is_complete:
        return devices
    others = _list_in_new_process()  # it cannot see what we hold for ourselves
    names = {(device.name, device.host_api) for device in others}
    return [device for device in devices if (device.name, device.host_api) not in names] + others


@portaudio.on_its_thread
def find_device(name: str, host_api: str | None = None) -> Device:
    """Find a device by its name, or by a part of it that fits only one."""
    portaudio.rescan()
    devices = list(known_devices().values())
    if host_api is not None and devices:
        apis = ", ".join(dict.fromkeys(device.host_api for device in devices))
        if not (devices := [device for device in devices if host_api.casefold() in device.host_api.casefold()]):
            raise InputError(f"no input device uses the host API {host_api!r}; choose from {apis}")
    return choose(devices, name)


def choose(devices: list[Device], name: str) -> Device:
    matches = (
        [device for device in devices if device.name == name]
        or [device for device in devices if lasting_name(device.name) == lasting_name(name)]
        or [device for device in devices if name.strip() and name.strip().casefold() in device.name.casefold()]
    )
    if not matches:
        there_are = f"there are: {_names(devices)}" if devices else "no input device was found"
        raise InputError(f"no input device is named {name!r}; {there_are} (one that is in use may not be listed)")
    names = {device.name for device in matches}
    one_each = len({device.host_api for device in matches}) == len(matches)
    if len(names) > 1 and not (one_each and len({name[:_MME_LETTERS] for name in names}) == 1):
        raise InputError(f"{name!r} fits several devices; name one of {_names(matches)}")
    ranks = {api: rank for rank, api in enumerate(_BEST_HOST_APIS)}
    return min(matches, key=lambda device: (-device.channel_count, ranks.get(device.host_api, len(ranks))))


def check_fit(device: Device, array: Array) -> None:
    """Refuse an array that needs more channels than the device gives."""
    try:
        array.columns(device.channel_count)
    except InputError as error:
        hint = "; many arrays give their microphones' own channels only with their raw firmware"
        raise InputError(
            f"{error}: {device.name!r} offers {device.offer}{hint * (device.channel_count <= 2)}"
        ) from None


def lasting_name(name: str) -> str:
    """Drop the card number that ALSA, and the port number that Windows, may change when a device is plugged in."""
    return re.sub(r"(?<=\(hw:)\d+(?=,)|(?<=\()\d+- ", "", name).strip().casefold()


@portaudio.on_its_thread
def known_devices() -> dict[int, Device]:
    """Return the inputs that PortAudio saw at its last scan, by the numbers that hold until its next."""
    sounddevice = portaudio.library()
    apis = [api["name"] for api in sounddevice.query_hostapis()]
    return {
        index: Device(info["name"], apis[info["hostapi"]], info["max_input_channels"], info["default_samplerate"])
        for index, info in enumerate(sounddevice.query_devices())
        if info["max_input_channels"] > 0
    }


@portaudio.on_its_thread
def probed(index: int, device: Device) -> Device:
    """Add the rates that the device accepts with all its channels."""
    sounddevice = portaudio.library()
    rates = [rate for rate in COMMON_RATES_HZ if _accepts(sounddevice, index, device.channel_count, rate)]
    return replace(device, rates_hz=tuple(sorted({device.sample_rate, *map(float, rates)})))


def _accepts(sounddevice: Any, index: int, channel_count: int, sample_rate: float) -> bool:
    try:
        sounddevice.check_input_settings(index, channel_count, "float32", samplerate=sample_rate)
    except sounddevice.PortAudioError:
        return False
    return True


def _names(devices: list[Device]) -> str:
    return ", ".join(dict.fromkeys(repr(device.name) for device in devices))


@portaudio.on_its_thread
def _list_in_this_process() -> tuple[list[Device], bool]:
    """Return all devices and True; or, while streams are open, theirs and False."""
    if portaudio.rescan():
        return [probed(index, device) for index, device in known_devices().items()], True
    return [device for index, device in known_devices().items() if index in portaudio.indices_in_use()], False


def _list_in_new_process() -> list[Device]:
    try:
        done = subprocess.run([sys.executable, "-P", "-m", __name__], capture_output=True, timeout=_SCAN_S, check=True)
        rows = json.loads(done.stdout.splitlines()[-1])
    except (OSError, subprocess.SubprocessError, ValueError, IndexError):
        raise InputError("the devices cannot be listed while one is open; close it and try again") from None
    return [Device(name, api, channels, rate, tuple(rates)) for name, api, channels, rate, rates in rows]


if __name__ == "__main__":
    print(json.dumps([astuple(device) for device in list_devices()]))
