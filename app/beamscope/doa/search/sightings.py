"""What a stream detected on its way through a recording.

A summary weighs all sound at once, so it hears a weak source that never stood out, but it buries a clap, or a few
words in an hour. The stream has the opposite gifts.
"""

import math
from array import array

import numpy as np

_PROBABILITY, _ALONE, _COLUMNS = range(4, 7)  # after a sighting's three cosines and its inverse range
_SUREST = 1e-4  # the least doubt


class Sightings:
    """Candidates are shaped (count, 4 or more). Each explains the bins within `cover` of it, in direction cosines."""

    def __init__(self, cover: float, update_s: float) -> None:
        self._cover, self._update_s = cover, update_s
        self._values, self._updates = array("f"), 0

    def add(self, candidates: list[list[float]], probabilities: list[float]) -> None:
        """Take the candidates that sound in one update."""
        self._updates += 1
        for candidate, probability in zip(candidates, probabilities, strict=True):
            self._values.extend((*candidate[:4], probability, probability == max(probabilities)))

    def elsewhere(self, candidates: np.ndarray, most: int) -> np.ndarray:
        """Return the surest places where sightings gather, and which none of these candidates covers.

        A faint source that was heard only in a louder neighbour's pauses has a candidate that is pushed aside.
        """
        sightings, places = self._table(), list[np.ndarray]()
        while len(sightings) and len(places) < most:
            _, cells = np.unique(np.round(sightings[:, :3] / self._cover) + 0.0, axis=0, return_inverse=True)
            surest = cells == np.bincount(cells, sightings[:, _PROBABILITY] ** 3).argmax()
            near = surest | (self._owners(sightings, np.median(sightings[surest], axis=0)[None]) == 0)
            offsets = sightings[near, :3] - np.median(sightings[near, :3], axis=0)
            place = sightings[near][np.linalg.norm(offsets, axis=1).argmin(), :4]
            if np.linalg.norm(candidates[:, :3] - place[:3], axis=1).min() > self._cover:
                places.append(place)
            sightings = sightings[~near]
        return np.array(places, float).reshape(-1, 4)

    def describe(self, candidates: np.ndarray, features: np.ndarray) -> None:
        """Fill in each candidate's features of its sightings."""
        sightings = self._table()
        owners = self._owners(sightings, candidates)
        most = np.bincount(owners + 1, sightings[:, _PROBABILITY])[1:].max(initial=0)
        for index in np.unique(owners[owners >= 0]):
            own, out = sightings[owners == index], features[index]
            probabilities, squares = own[:, _PROBABILITY], ((own[:, :3] - candidates[index, :3]) ** 2).sum(axis=1)
            log_odds, updates = np.log(probabilities / (1 - probabilities + _SUREST)), probabilities.sum()
            out["sightings"] = math.log1p(updates * self._update_s * 10)
            out["sighting_share"] = math.sqrt(updates / most)
            out["sighted_throughout"] = math.sqrt(updates / self._updates)
            out["sighted_alone"] = probabilities @ own[:, _ALONE] / (updates + 1)
            out["mean_sighting"] = probabilities @ log_odds / updates
            out["best_sighting"] = log_odds.max()
            out["sighting_scatter"] = math.log(math.sqrt(probabilities @ squares / updates) / self._cover + 0.02)

    def _table(self) -> np.ndarray:
        return np.array(self._values, np.float32).reshape(-1, _COLUMNS)

    def _owners(self, sightings: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """Return each sighting's nearest candidate within the cover, or −1. Of two that coincide, the first has it."""
        distances = [np.full(len(sightings), self._cover)]
        distances += [np.linalg.norm(sightings[:, :3] - candidate[:3], axis=1) for candidate in candidates]
        return np.maximum(distances, self._cover / 3).argmin(axis=0) - 1
