"""How a compandor shows itself in Jupyter."""

from collections.abc import Mapping, Sequence


def segment_table(
    bits: int, knots: Sequence[float], cells: Sequence[int], overload_level: float, sqnr_db: Mapping[str, float]
) -> str:
    """The positive half as HTML, under its SQNR on each source."""
    rows: list[tuple[object, ...]] = [
        (number, f"{start:.4f}", f"{end:.4f}", count, f"{(end - start) / count:.4g}")
        for number, (start, end, count) in enumerate(zip(knots, knots[1:], cells, strict=False), 1)
    ]
    rows.append(("overload", f"{knots[-1]:.4f}", "∞", 1, f"level {overload_level:.4f}"))
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    ratios = ", ".join(f"{source} {db:.3f} dB" for source, db in sqnr_db.items())
    return (
        f"<p><b>Compandor</b> of {bits} bits and {2 * len(cells)} segments. SQNR by source: {ratios}.</p>"
        "<table><thead><tr><th>segment</th><th>from</th><th>to</th><th>cells</th><th>cell width</th></tr></thead>"
        f"<tbody>{body}</tbody></table>"
    )
