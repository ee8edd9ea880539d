"""Settings that make the whole demo recipe take seconds."""

from pathlib import Path

from ictus.base.files import write_text

_SETTINGS = {
    "simulate": "train-patients=4 dev-patients=2 eval-patients=2 recordings=2 seconds=40 "
    "seizures-per-hour=45",
    "mono": "num-iters=3 num-gaussians=16",
    "cnn_mlp": "window=2 filters=4 dense=8 epochs=3",
    "tune": "min-posteriors=0.5 min-durations=2,4 min-channels=1,4 thresholds=0.3,0.5,0.7",
}


def tiny_options(folder: Path, systems: str = "mono cnn_mlp") -> list[str]:
    """Write the conf files into `folder`, and return the options of run.sh that use them."""
    for name, settings in _SETTINGS.items():
        write_text(folder / f"{name}.conf", "".join(f"--{one}\n" for one in settings.split()))
    return ["--conf-dir", str(folder), "--systems", systems]
