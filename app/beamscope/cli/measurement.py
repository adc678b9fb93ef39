"""What `analyze` and `compare` make of their options."""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.outputs import check_result
from beamscope.cli.look import cover_from, look_from
from beamscope.cli.options import settings_from
from beamscope.cli.setups import setup_from
from beamscope.frontend.calibrator import CALIBRATOR_DB_SPL
from beamscope.geometry.array import Array
from beamscope.io.results.export import PLOT_SUFFIXES
from beamscope.io.results.look import Look
from beamscope.io.results.maps import has_broad_beams
from beamscope.io.results.origin import Cover, Origin
from beamscope.io.results.regions import check_regions
from beamscope.io.results.setups import Setup, write_setup
from beamscope.io.results.tables import check_table_name
from beamscope.pipeline.results import Result
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings

_OUTPUTS = ("spectrum", "track", "bands", "plot", "report", "save_setup")


@dataclass(frozen=True)
class Measurement:
    args: argparse.Namespace
    setup: Setup  # without its array, which may come with the recording
    look: Look
    cover: Cover

    @classmethod
    def of(cls, args: argparse.Namespace) -> "Measurement":
        look, setup = look_from(args, setup_from(args, None, settings_from(args)))
        return cls(args, setup, look, cover_from(args))

    @property
    def other_inputs(self) -> list[str | Path | None]:
        """The files that are read besides the recordings."""
        return [self.args.array, self.args.background, self.args.calibrator, self.setup.photo, self.args.setup_path]

    def check_outputs(self, recordings: list[str], options: tuple[str, ...] = _OUTPUTS) -> None:
        options_by_file: dict[Path, str] = {}
        for name in options:
            if not (path := getattr(self.args, name, None)):
                continue
            option = "--" + name.replace("_", "-")
            if name != "save_setup":  # which may renew the setup that is read
                check_result(path, [*recordings, *self.other_inputs])
            if (other := options_by_file.setdefault(path.resolve(), option)) != option:
                raise InputError(f"{other} and {option} each need a file of their own")
            if name in ("plot", "report") and path.suffix.lower() not in PLOT_SUFFIXES:
                raise InputError(f"{option} needs a name that ends in {', '.join(PLOT_SUFFIXES)}, not {path}")
            if name in ("spectrum", "track") and path.suffix.lower() == ".xlsx":
                raise InputError(f"{option} writes CSV, not a workbook; end the name in .csv")
            check_table_name(path)

    def settings_for(self, array: Array, sample_rate: float) -> Settings:
        """Refuse what does not suit an input. Deconvolve for regions, and for a picture that will show that map."""
        settings, look = self.setup.settings, self.look
        look.check(array)
        if (self.args.bands or self.args.report) and (settings.carrier_hz or array.takes_iq):
            raise InputError("--bands and --report give third octaves of sound, which I/Q has none of; use --plot")
        deconvolve = look.map == "deconvolved" or bool(self.setup.regions)
        may_show = settings.plane_m and not look.map and (self.args.plot or self.args.report)
        if self.setup.regions or may_show:
            plan = Plan.of(array, sample_rate, settings)
            check_regions(self.setup.regions, plan.grid)
            deconvolve |= has_broad_beams(array, plan.band_hz)
        return replace(settings, deconvolve=deconvolve)

    def save_setup(self, array: Array | None) -> None:
        if self.args.save_setup:
            write_setup(self.args.save_setup, replace(self.setup, array=array))

    def origin(self, name: str, result: Result) -> Origin:
        args, calibration = self.args, "the array file"
        if args.calibrator:
            calibration = f"a calibrator of {args.calibrator_level or CALIBRATOR_DB_SPL:g} dB in {args.calibrator}"
        elif self.setup.settings.full_scale_db_spl is not None:
            calibration = f"the setup {args.setup_path.name}" if args.full_scale_db_spl is None else "the command line"
        stretch_s = args.start, result.time_s
        return Origin(
            name, stretch_s, calibration=calibration, background=args.background or "", settings=self.setup.settings
        )
