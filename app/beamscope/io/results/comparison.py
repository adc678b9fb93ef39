"""Two recordings of one setup, before and after a change: what each region and source has gained or lost."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.units import FLOOR_DB, decibels, hertz_text
from beamscope.doa.source import Source
from beamscope.io.results.colours import track_colour
from beamscope.io.results.levels import BandTable, band_table, level_unit, measuring_side
from beamscope.io.results.listing import Label, Tracks, aligned, labels_of, level_text, place_of, place_words
from beamscope.io.results.pairing import SAME_SOURCE, paired
from beamscope.pipeline.results import RegionLevel, Result, Side
from beamscope.plan.settings import Settings


def comparing(settings: Settings) -> Settings:
    """Return the settings with which to analyse both recordings."""
    return replace(settings, transforms=("exact",), deconvolve=True)


class Change(NamedTuple):
    """One region's or source's sound in the two recordings. Levels are re the first one's full scale."""

    label: Label
    place: Source | None  # None for a region
    levels_db: tuple[float, float]  # before and after; FLOOR_DB where nothing comes from there
    bands: BandTable  # with a row for each

    @property
    def band_changes_db(self) -> np.ndarray:
        """NaN where either level is only the fit's error."""
        before_db, after_db = self.bands.clear_db
        return after_db - before_db


@dataclass(frozen=True, eq=False)
class Comparison:
    """Both results come from `comparing` settings, and have their regions measured."""

    before: Result
    after: Result
    tracks: Tracks | None = None  # of the sources before

    def __post_init__(self) -> None:
        before, after = self.before, self.after
        if (before.full_scale_db_spl is None) != (after.full_scale_db_spl is None):
            raise InputError("only one of the two recordings is calibrated; give the full scale that both have")
        if before.array and after.array and not np.array_equal(before.array.positions, after.array.positions):
            raise InputError("the two recordings store different arrays; give the array that made both")
        if before.band_hz != after.band_hz:
            bands = (hertz_text(*each.band_hz) for each in (before, after))
            raise InputError("the two recordings have different bands, {} and {}; give one for both".format(*bands))

    @property
    def sides(self) -> tuple[Side, Side]:
        return measuring_side(self.before)[1], measuring_side(self.after)[1]

    @property
    def gain_db(self) -> float:
        """What brings the levels after to the full scale before."""
        return level_unit(self.after).offset_db - level_unit(self.before).offset_db

    @property
    def total_db(self) -> tuple[float, float]:
        before, after = self.sides
        return before.total_level_db, after.total_level_db + self.gain_db

    @property
    def warnings(self) -> tuple[str, ...]:
        """One that only one recording has says which."""
        before, after = self.before.warnings, self.after.warnings
        own = [each if each in after else f"before: {each}" for each in before]
        return (*own, *(f"after: {each}" for each in after if each not in before))

    @cached_property
    def regions(self) -> list[Change]:
        pairs = enumerate(zip(*(side.regions for side in self.sides), strict=True), 1)
        return [self._change(Label("", a.name, track_colour(n, on_paper=True)), None, a, b) for n, (a, b) in pairs]

    @cached_property
    def sources(self) -> list[Change]:
        """Those found before, by level, and then the new ones."""
        before, after = (side.sources for side in self.sides)
        partners = paired([each.vector for each in before], [each.vector for each in after])
        pairs = [
            (each, each, after[partners[index]] if index in partners else _unlisted(each, self.after, before))
            for index, each in enumerate(before)
        ]
        new = [each for index, each in enumerate(after) if index not in partners.values()]
        pairs += [(each, _unlisted(each, self.before, after), each) for each in new]
        labels = labels_of([*before, *new], self.tracks)
        return [self._change(label, *pair) for label, pair in zip(labels, pairs, strict=True)]

    def to_dict(self) -> dict[str, Any]:
        """Return what `compare --json` prints."""
        return {
            "estimator": self.before.estimator,
            "band_hz": list(self.before.band_hz),
            "simulated": bool(self.before.simulated or self.after.simulated),
            "warnings": list(self.warnings),
            "total": self.numbers(*self.total_db),
            "regions": [{"name": each.label.name} | self._entry(each) for each in self.regions],
            "sources": [place_of(each.place) | self._entry(each) for each in self.sources if each.place],
        }

    def numbers(self, before_db: float, after_db: float) -> dict[str, float | None]:
        """Return two levels and their change under the output's keys. Where there is no sound, there is no number."""
        heard = {key: level for key, level in (("before", before_db), ("after", after_db)) if level > FLOOR_DB}
        offsets_db = {"db": 0.0} | ({} if (full := self.before.full_scale_db_spl) is None else {"spl_db": full})
        levels = {
            f"{key}_{unit}": round(heard[key] + offset_db, 2) if key in heard else None
            for unit, offset_db in offsets_db.items()
            for key in ("before", "after")
        }
        return levels | {"change_db": round(after_db - before_db, 2) + 0.0 if len(heard) == 2 else None}

    def region_rows(self) -> list[list[str]]:
        rows = [[each.label.name, *self._cells(*each.levels_db)] for each in self.regions]
        return [["region", "before", "after", "change"], *rows]

    def source_rows(self, *, from_behind: bool = False) -> list[list[str]]:
        """The last row is the total at the microphones."""
        rows = [
            [
                each.label.text,
                place_words(self.before, each.place, from_behind=from_behind),
                *self._cells(*each.levels_db),
            ]
            for each in self.sources
            if each.place
        ]
        return [["source", "place", "before", "after", "change"], *rows, ["Total", "", *self._cells(*self.total_db)]]

    def summary_lines(self) -> list[str]:
        return aligned(self.region_rows()) + aligned(self.source_rows())

    def _entry(self, change: Change) -> dict[str, Any]:
        levels_db = np.nan_to_num(change.bands.clear_db, nan=FLOOR_DB).T.tolist()
        bands = [
            {"centre_hz": band.centre_hz} | self.numbers(*pair)
            for band, pair in zip(change.bands.bands, levels_db, strict=True)
        ]
        return self.numbers(*change.levels_db) | {"bands": bands}

    def _cells(self, before_db: float, after_db: float) -> list[str]:
        change = f"{round(after_db - before_db, 1) + 0.0:+.1f} dB" if min(before_db, after_db) > FLOOR_DB else ""
        return [level_text(self.before, before_db), level_text(self.before, after_db), change]

    def _change(
        self, label: Label, place: Source | None, before: Source | RegionLevel, after: Source | RegionLevel
    ) -> Change:
        tables = band_table(self.before, [before]), band_table(self.after, [after])
        bands = tables[0]._replace(levels_db=np.vstack([tables[0].levels_db, self._gained(tables[1].levels_db)]))
        before_db, after_db = (
            each.own_level_db if isinstance(each, Source) else each.level_db for each in (before, after)
        )
        return Change(label, place, (before_db, float(self._gained(after_db))), bands)

    def _gained(self, levels_db: np.ndarray | float) -> np.ndarray:
        return np.where(levels_db > FLOOR_DB, levels_db + self.gain_db, FLOOR_DB)


def _unlisted(source: Source, result: Result, neighbours: tuple[Source, ...]) -> Source:
    """Return the sound at a source's place in a result that does not list it: the deconvolved map's nearest to it."""
    side = measuring_side(result)[1]
    assert side.parts is not None
    rivals = np.array([each.vector for each in (*neighbours, *side.sources)])
    distances = np.linalg.norm(side.parts.vectors - source.vector, axis=1)
    nearest = np.linalg.norm(side.parts.vectors[:, None] - rivals, axis=-1).min(axis=1)
    spectrum = side.parts.spectra[distances <= np.minimum(nearest + 1e-9, SAME_SOURCE / 2)].sum(axis=0)
    level_db = float(decibels(spectrum @ np.diff(result.bin_edges_hz) / result.bin_hz))
    return replace(source, own_level_db=level_db, own_spectrum=spectrum)
