"""Label files written without the library's help, and random events to put in them."""


def write_csv(path, duration, rows):
    """NEDC's format. A row is (start, stop[, label[, channel[, confidence]]]), from line 6."""
    lines = ["# version = csv_v1.0.0", "# bname = x", f"# duration = {duration} secs", "#"]
    lines.append("channel,start_time,stop_time,label,confidence")
    for row in rows:
        start, stop, label, channel, confidence = (*row, *("seiz", "TERM", 1.0)[len(row) - 2 :])
        lines.append(f"{channel},{start},{stop},{label},{confidence}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path


def random_spans(rng, end, most, decimals=2):
    """Up to `most` spans in order, none touching another."""
    count = 2 * rng.randint(0, most)
    edges = sorted({min(round(rng.uniform(0, end), decimals), end) for _ in range(count)})
    return list(zip(edges[::2], edges[1::2], strict=False))
