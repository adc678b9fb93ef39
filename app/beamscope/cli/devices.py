"""`beamscope devices`: list the inputs. Also the options and messages of the commands that open one."""

import argparse
from dataclasses import replace

from beamscope.array_files.presets import choices_for_device, preset_for_device
from beamscope.base.errors import InputError
from beamscope.base.messages import say, warn
from beamscope.base.units import SAMPLE_RATE_RANGE_HZ
from beamscope.cli.options import add_array, given_array, positive
from beamscope.geometry.array import Array
from beamscope.io.devices.devices import Device, check_fit, find_device, list_devices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command has no options."""


def run(args: argparse.Namespace) -> int:
    devices = list_devices()
    if not devices:
        print("No input device was found. Is it plugged in, and not in use by another program?")
    for device in devices:
        preset = preset_for_device(device.name)
        print(f"{device.name}\n    {device.host_api}: {device.offer}", end="")
        print(f" (its own: {device.sample_rate:g} Hz)" if len(device.rates_hz) > 1 else "")
        if preset:
            print(f"    suggested: --array {preset}")
        elif choices := choices_for_device(device.name):
            print(f"    several boards have this name: give --array {choices}")
    return 0


def add_device(parser: argparse.ArgumentParser, *, required: bool) -> None:
    """Add the options that `device_from` reads."""
    add = parser.add_argument
    add("--device", required=required, metavar="NAME", help="its name, or a part of that (see `beamscope devices`)")
    add_array(parser)
    add("--host-api", metavar="API", help="such as ASIO or WASAPI (default: the one that offers most channels)")
    add("--rate", type=positive, metavar="HZ", help="the sample rate (default: the device's own)")
    add("--channels", type=int, metavar="N", help="open only the first N channels (default: all)")


def device_from(args: argparse.Namespace, *, needs_array: bool = False) -> tuple[Device, Array | None]:
    """Find the device, and the array that was given or else the preset for its name."""
    array = given_array(args)
    lowest, highest = SAMPLE_RATE_RANGE_HZ
    if args.rate and not lowest <= args.rate <= highest:
        raise InputError(f"--rate must be {lowest} to {highest} Hz, not {args.rate:g}")
    device = find_device(args.device, args.host_api)
    if args.channels is not None and not 1 <= args.channels <= device.channel_count:
        raise InputError(f"cannot open {args.channels} channels: {device.name!r} offers {device.offer}")
    if not array and (preset := preset_for_device(device.name)):
        say(f"taking the preset {preset} for {device.name!r}")
        array = Array.load(preset)
    if not array and (choices := choices_for_device(device.name)):
        cause = f"several boards are named {device.name!r}"
        if needs_array:
            raise InputError(f"{cause}; say which this is with --array: {choices}")
        warn([f"{cause}, so no preset is taken; choose with --array: {choices}"])
    device = replace(
        device, channel_count=args.channels or device.channel_count, sample_rate=args.rate or device.sample_rate
    )
    if array:
        check_fit(device, array)
    return device, array
