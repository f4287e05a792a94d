"""The textbook's quantisers on a clip, with the spline's bits and the spline's gains."""

from __future__ import annotations

import dataclasses

from .._theory import RIVALS
from .clip import Clip
from .explain import with_theory
from .records import Measurement
from .scalar import Gains, IndexCounts
from .settings import Plan


def measure_rivals(clip: Clip, plan: Plan, own: list[Measurement]) -> list[Measurement]:
    """Each rival at each number of bits among our rows. It would fill the same container, so it has their size."""
    sizes: dict[int, int] = {}
    for row in own:
        if row.bits and row.bytes is not None:
            sizes.setdefault(row.bits, row.bytes)
    if not sizes:
        return []
    rivals = {
        (bits, density, name): design(bits, density)
        for bits in sizes
        for density in plan.densities
        for name, design in RIVALS.items()
    }
    tallies = {key: (IndexCounts(quantiser), clip.meter()) for key, quantiser in rivals.items()}
    gains = Gains(clip, plan)
    for block, source, usual in gains.blocks():
        for key, (counts, meter) in tallies.items():
            meter.add(block, clip.subtype.round(counts.quantize(source, gains.suited(rivals[key], source, usual))))
    results = []
    for (bits, density, name), (counts, meter) in tallies.items():
        label = f"{bits} bits" + f", {density.name}" * (len(plan.densities) > 1)
        result = dataclasses.replace(
            clip.measured(name, label, sizes[bits], meter),
            bits=bits,
            normalized=gains.per_frame,
            index_entropy_bits=counts.entropy_bits,
        )
        results.append(with_theory(result, rivals[bits, density, name], density, clip.density))
    return results
