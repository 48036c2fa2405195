"""The most that a party could earn at the published prices, within its own limits."""

import highspy
import numpy as np


class Choices:
    """A small linear program, written one variable and one limit at a time."""

    def __init__(self) -> None:
        self._gains: list[float] = []
        self._ranges: list[tuple[float, float]] = []
        self._limits: list[tuple[float, float]] = []
        self._starts: list[int] = []
        self._variables: list[int] = []
        self._weights: list[float] = []

    def variable(self, gain: float, least: float, most: float) -> int:
        self._gains.append(gain)
        self._ranges.append((least, most))
        return len(self._gains) - 1

    def limit(self, weights: dict[int, float], least: float, most: float) -> None:
        self._limits.append((least, most))
        self._starts.append(len(self._variables))
        self._variables += weights
        self._weights += weights.values()

    def best(self) -> float:
        """Infinite where the limits contradict each other, so that no claim to be best can pass."""
        if not self._limits or not self._gains:
            return sum(max(gain * end for end in ends) for gain, ends in zip(self._gains, self._ranges, strict=True))
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("presolve", "off")
        ranges, limits, none = np.array(self._ranges), np.array(self._limits), np.zeros(0, np.int32)
        highs.addCols(len(ranges), -np.array(self._gains), ranges[:, 0], ranges[:, 1], 0, none, none, np.zeros(0))
        matrix = (
            np.array(self._starts, np.int32),
            np.array(self._variables, np.int32),
            np.array(self._weights),
        )
        highs.addRows(len(limits), limits[:, 0], limits[:, 1], len(self._weights), *matrix)
        highs.run()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return -float(highs.getObjectiveValue()) if solved else float("inf")
