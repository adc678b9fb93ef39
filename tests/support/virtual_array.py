"""Sound cards made of an ALSA plugin, which the real PortAudio lists and opens. Needs gcc and ALSA's headers.

The input loops its samples in real time, and every new stream starts at their first frame. A reader that falls a whole
buffer behind gets an overrun and loses those frames. The output keeps what it plays. Either can be unplugged.
"""

import subprocess
from pathlib import Path

import numpy as np

# PortAudio 19.6 aborts on an assertion if every configured device opens, so the last one never does.
_CONFIG = """
pcm_type.virtualarray.lib "{plugin}"
pcm."{name}" {{
    type virtualarray input "{folder}/input.f32" unplug "{folder}/input" rate "{rate}" channels "{channels}"
}}
pcm.virtual-speaker {{
    type virtualarray output "{folder}/output.f32" unplug "{folder}/output" rate "{output_rate}" channels "2"
}}
pcm.never-opens {{ type virtualarray }}
"""


def compile_plugin(folder):
    plugin = Path(folder) / "virtual_array.so"
    source = Path(__file__).with_suffix(".c")
    subprocess.run(["gcc", "-O2", "-shared", "-fPIC", "-DPIC", source, "-o", plugin, "-lasound"], check=True)
    return plugin


class VirtualArray:
    """With `environment` set, a process sees these two devices and no others."""

    def __init__(self, plugin, folder, samples, rate=48000, name="virtual-array", output_rate=None):
        self.folder, self.samples, self.rate, self.name = Path(folder), samples.astype(np.float32), rate, name
        self.samples.tofile(self.folder / "input.f32")
        (self.folder / "output.f32").touch()
        rates = {"rate": rate, "output_rate": output_rate or rate}
        config = self.folder / "alsa.conf"
        config.write_text(_CONFIG.format(plugin=plugin, folder=folder, name=name, channels=samples.shape[1], **rates))
        self.environment = {"ALSA_CONFIG_PATH": str(config)}

    def unplug(self, which="input"):
        (self.folder / which).touch()

    def replug(self, which="input"):
        (self.folder / which).unlink()

    def started_s(self):
        """Return `time.monotonic()` at the latest input stream's first frame, or None before there is one."""
        stamp = self.folder / "input.started"
        return float(text) if stamp.exists() and (text := stamp.read_text()) else None

    def played(self):
        """Return the first channel of all that the output has played."""
        return np.fromfile(self.folder / "output.f32", np.float32)

    def looped(self, first, count):
        """Return what a stream gives from its frame `first` on."""
        return self.samples.take(np.arange(first, first + count), axis=0, mode="wrap")
