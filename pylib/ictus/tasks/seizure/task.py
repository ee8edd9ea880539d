"""Seizure detection, as the toolkit sees it."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ictus.corpora.data_dir import DataDir
from ictus.decode.directory import DecodeDir
from ictus.systems import system_module, system_names
from ictus.tasks.protocol import Setup, Step, Task
from ictus.tasks.results import Report, Scores
from ictus.tasks.seizure import tables
from ictus.tasks.seizure.decoder import SeizureDecoder
from ictus.tasks.seizure.hypotheses import make_hypotheses
from ictus.tasks.seizure.score import score_decode
from ictus.tasks.seizure.scored import SystemResult, load_experiment
from ictus.tasks.seizure.tuning import tune

_GMM_SYSTEMS = ("mono", "lda_mllt", "fmllr", "sat")


class _Systems(Mapping[str, Step]):
    """Imports only the system that is asked for, as many need torch."""

    def __getitem__(self, name: str) -> Step:
        return system_module(name).train

    def __iter__(self) -> Iterator[str]:
        return iter(system_names())

    def __len__(self) -> int:
        return len(system_names())


class SeizureDetection(Task):
    title, legend = "Results", tables.LEGEND
    order = (
        *("mono", "lda_mllt", "sat", "pnorm", "dnn", "tdnn", "hmm", "hmm_sda", "hmm_lstm"),
        *(
            "ipca_hmm",
            "ipca_lstm",
            "cnn_mlp",
            "resnet",
            "cnn_lstm",
            "cnn_gru",
            "img_clstm",
            "dcgan",
        ),
    )
    systems = _Systems()
    decoder = SeizureDecoder

    def train(self, system: str, data: Path, exp: Path, setup: Setup) -> None:
        """A step that takes `ali` gets the alignments of its module's ALIGNED_BY, or lda_mllt's."""
        from ictus.hmm.lang import prepare_lang
        from ictus.systems.chain.align import align

        step, inputs = self.systems[system], [data, data.with_name("lang")]
        setup.run(prepare_lang, *inputs)
        if "ali" in inspect.signature(step).parameters:
            source = getattr(system_module(system), "ALIGNED_BY", "lda_mllt")
            self.train(source, data, exp.with_name(source), setup)
            setup.run(align, *inputs, exp.with_name(source), ali := exp.with_name(f"{source}_ali"))
            inputs.append(ali)
        setup.run(step, *inputs, exp, cuda=system not in _GMM_SYSTEMS)

    def tune(self, data: Path, decode_dir: Path, setup: Setup) -> None:
        setup.run(tune, data, decode_dir)

    def postprocess(self, data: Path, decode_dir: Path, setup: Setup) -> None:
        setup.run(make_hypotheses, data, decode_dir)
        setup.run(score_decode, data, decode_dir)

    def score(self, decoded: DecodeDir) -> Scores:
        system = SystemResult.read(decoded)
        tuned_here = system.is_tuned_on(DataDir.load(decoded.sources[0].data))
        notes = [tables.OPTIMISTIC] * tuned_here + system.score["notes"]
        return Scores([tables.headline_row(system)], system.merit, notes)

    def report(
        self, work_dir: Path, decodes: Sequence[DecodeDir], source: str, notes: Sequence[str]
    ) -> Report:
        from ictus.tasks.seizure.results_page import write_results_page  # needs matplotlib
        from ictus.tasks.seizure.results_text import results_markdown

        experiment = load_experiment(work_dir, decodes, source, notes)
        write_results_page(work_dir / "report.html", experiment)
        return Report(*results_markdown(experiment), [work_dir / "report.html"])


TASK = SeizureDetection()
