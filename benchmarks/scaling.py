"""How the recipe's cost grows with hours of simulated EEG, and how it falls with more jobs.

.venv/bin/python benchmarks/scaling.py growth     CPU, memory and disk by stage; TUSZ projected
.venv/bin/python benchmarks/scaling.py speed-up   wall time of 1 and 2 jobs, on an idle machine

benchmarks/networks.py projects the networks, at their full sizes.
Run the demo once before, so that no figure includes compiling the kernels.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from timing import ROOT, command_cost, print_table

TUSZ_HOURS = 1475
MANY_JOBS = 1000
PASSES = 4
TRAINED, DECODED = "mono lda_mllt sat dnn cnn_mlp", "mono cnn_mlp"
# The GMMs have their published size but few passes. The networks are small, to show growth only.
SETTINGS = {
    "features": "compress=true",
    "mono": f"num-iters={PASSES}",
    "lda_mllt": f"num-iters={PASSES} mllt-iters=2 first-realign-iter=2",
    "sat": f"num-iters={PASSES} fmllr-iters=1",
    "dnn": "hidden-dim=32 num-layers=1 epochs=1 batch-size=1024",
    "cnn_mlp": "window=2 filters=4 dense=8 epochs=1",
}
GMM_STAGES = {3: "mono", 5: "lda_mllt", 7: "sat"}
NETWORK_STAGES = (9, 10)
STAGES = (0, 1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 13, 14, 15)
# Loaded by every step. Forked jobs skip exit handlers, so this records the serial part alone.
SERIAL_METER = """
import atexit, os, time
atexit.register(lambda: print(time.process_time(), file=open(os.environ["SERIAL_LOG"], "a")))
"""


class Figures(NamedTuple):
    cpu: float
    serial: float
    memory: float
    disk: float


class Experiment:
    """Ten minutes a patient: two thirds of them in train, and a sixth each in dev and eval."""

    def __init__(self, folder: Path, hours: int) -> None:
        self.folder, self.work = folder, folder / "work"
        (folder / "conf").mkdir(parents=True)
        simulation = (
            f"train-patients={4 * hours} dev-patients={hours} eval-patients={hours} "
            "recordings=1 seconds=600 seizures-per-hour=6"
        )
        for name, settings in (SETTINGS | {"simulate": simulation}).items():
            lines = (f"--{setting}\n" for setting in settings.split())
            (folder / "conf" / f"{name}.conf").write_text("".join(lines))
        (folder / "conf/recipe.conf").write_text("prepare=custom\n")
        (folder / "sitecustomize.py").write_text(SERIAL_METER)
        simulate = [ROOT / "local/prepare_demo.sh", "--conf-dir", folder / "conf"]
        subprocess.run([*simulate, folder / "corpus", folder / "unused"], check=True)

    def run(self, stage: int, nj: int, systems: str = "") -> Figures:
        serial_log, before = self.folder / "serial", self._megabytes()
        serial_log.write_text("")
        options = {
            "recipe": self.folder,
            "corpus": self.folder / "corpus",
            "work-dir": self.work,
            "systems": systems or (TRAINED if stage < 11 else DECODED),
            "stage": stage,
            "stop-stage": stage,
            "nj": nj,
        }
        meter = ["env", f"PYTHONPATH={self.folder}", f"SERIAL_LOG={serial_log}"]
        cost = command_cost([*meter, ROOT / "run.sh", *(f"--{k}={v}" for k, v in options.items())])
        serial = sum(map(float, serial_log.read_text().split()))
        figures = Figures(cost.cpu_seconds, serial, cost.peak_megabytes, self._megabytes() - before)
        print(f"{self.folder.name}, stage {stage}: {figures}", file=sys.stderr)
        return figures

    def _megabytes(self) -> float:
        return sum(path.stat().st_size for path in self.work.rglob("*") if path.is_file()) / 1e6


def stage_titles() -> dict[int, str]:
    text = subprocess.check_output([ROOT / "run.sh", "--help"], text=True).partition("Stages:")[2]
    return {int(n): f"{n} {title.split(',')[0]}" for n, title in re.findall(r"(\d+)  (.*)", text)}


def published_passes(system: str) -> int:
    return int(re.findall(r"--num-iters=(\d+)", (ROOT / f"conf/{system}.conf").read_text())[0])


def growth(folder: Path, few: int, many: int) -> None:
    experiments = [Experiment(folder / f"{hours}h", hours) for hours in (few, many)]
    measured = {stage: [one.run(stage, 2) for one in experiments] for stage in STAGES}
    report(measured, few, many)
    cost_of_many_jobs(experiments[1], measured[3][1].serial)


def report(measured: dict[int, list[Figures]], few: int, many: int) -> None:
    titles = stage_titles()
    units = ("CPU s", "peak MB", "disk MB")
    print_table(
        ["stage", *(f"{unit}, {hours} h" for unit in units for hours in (few, many))],
        (
            [titles[stage], a.cpu, b.cpu, a.memory, b.memory, a.disk, b.disk]
            for stage, (a, b) in measured.items()
        ),
    )

    def projected(stage: int, field: str) -> float:
        small, large = (getattr(figures, field) for figures in measured[stage])
        more = max(0.0, large - small) / (many - few) * (TUSZ_HOURS - many)
        repeats = stage in GMM_STAGES and field in ("cpu", "serial")
        return (large + more) * (published_passes(GMM_STAGES[stage]) / PASSES if repeats else 1)

    print(f"\nStraight lines to {TUSZ_HOURS} h, with the published numbers of passes:\n")
    print_table(
        ["stage", "CPU hours", "of which serial, minutes", "disk GB"],
        (
            [
                titles[stage],
                projected(stage, "cpu") / 3600,
                projected(stage, "serial") / 60,
                projected(stage, "disk") / 1000,
            ]
            for stage in measured
            if stage not in NETWORK_STAGES
        ),
    )


def cost_of_many_jobs(experiment: Experiment, serial_with_two: float) -> None:
    """What the step itself pays for each job: handing out the model and adding the statistics."""
    mono = experiment.work / "exp" / "mono"
    mono.rename(mono.with_name("mono_two_jobs"))
    serial = experiment.run(3, MANY_JOBS).serial
    jobs = len(list(mono.glob("log/acc.1.*.log")))
    each = (serial - serial_with_two) / PASSES / (jobs - 2)
    print(
        f"\nWith {jobs} jobs, each adds {each * 1000:.1f} ms of serial work to a pass of mono: "
        f"{each * MANY_JOBS:.1f} s a pass at {MANY_JOBS} jobs."
    )


def speed_up(folder: Path, hours: int) -> None:
    experiment, seconds = Experiment(folder, hours), {}
    for nj in (1, 2):
        experiment.work = folder / f"work{nj}"
        for stage in (0, 1, 2, 3, 11):
            start = time.monotonic()
            experiment.run(stage, nj, "mono")
            seconds[stage, nj] = time.monotonic() - start
    titles = stage_titles()
    rows = [[titles[stage], seconds[stage, 1], seconds[stage, 2]] for stage in (1, 3, 11)]
    rows.append(["together", sum(row[1] for row in rows), sum(row[2] for row in rows)])
    print_table(["stage", "1 job, s", "2 jobs, s", "ratio"], ([*r, r[1] / r[2]] for r in rows))
    print(f"\n{hours} h of EEG; load average {os.getloadavg()[0]:.1f} at the end.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["growth", "speed-up"])
    parser.add_argument("--hours", type=int, nargs=2, default=[2, 20], metavar=("FEW", "MANY"))
    arguments = parser.parse_args()
    few, many = arguments.hours
    if not 0 < few < many:
        parser.error("--hours takes a smaller and a larger number")
    os.environ["ICTUS_PYTHON"] = sys.executable
    with tempfile.TemporaryDirectory() as folder:
        if arguments.part == "growth":
            growth(Path(folder), few, many)
        else:
            speed_up(Path(folder), many)


if __name__ == "__main__":
    main()
