"""Converting archives and models for Kaldi, and taking in what Kaldi has trained."""

from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.base.text import read_lines
from ictus.features.feature_set import FRONT_END_FILE, FeatureSet
from ictus.hmm.alignment import ALIGNMENTS
from ictus.hmm.model_file import read_gmm_hmm, write_model
from ictus.hmm.projection import MATRIX
from ictus.io.ark import ArkWriter, read_ark
from ictus.io.kaldi_stream import read_matrix, write_matrix
from ictus.io.specifiers import open_destination, source_path
from ictus.io.table import write_table
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.systems.chain import directory
from ictus.systems.fmllr import FmllrOptions

Binary = Annotated[bool, "write binary rather than text"]


def copy_archive(
    source: str, out: str, *, compress: Annotated[bool, "compress matrices, lossily"] = False
) -> None:
    """Copy features, alignments or transforms: binary, text, compressed or gzipped.

    e.g.: utils/copy_ark.sh --compress data/train/feats.scp ark,scp:small.ark,small.scp
          utils/copy_ark.sh exp/mono_ali/ali.1.ark ark,t:-
    """
    with open_destination(out, compress) as ark:
        for key, values in read_ark(source_path(source)):
            ark.write(key, values)


def copy_model(source: Path, out: Path, *, binary: Binary = True) -> None:
    """Copy a GMM-HMM or, if its name ends in .mat, a matrix.

    e.g.: utils/copy_model.sh --binary false exp/mono/final.mdl final.txt
    """
    if source.suffix == ".mat":
        write_matrix(out, read_matrix(source), binary)
    else:
        model = read_gmm_hmm(source)
        write_model(out, model.transitions, model.gmms, binary)


def _require_same_cmvn(kaldi_dir: Path, features: FeatureSet) -> None:
    """Kaldi's scripts subtract speakers' means unless cmvn_opts tells them not to."""
    if not (path := kaldi_dir / "cmvn_opts").is_file():
        return
    words, ours = " ".join(read_lines(path)).split(), features.front_end.options
    means, variances = "--norm-means=false" not in words, "--norm-vars=true" in words
    if (means, variances) != (ours.cmvn, ours.cmvn and ours.norm_vars):
        wanted = f"--cmvn {means} --norm-vars {variances}".lower()
        raise IctusError(f"{path}: the model needs features made with {wanted}")


def import_model(
    data: Path, lang: Path, kaldi_dir: Path, exp: Path, *, options: FmllrOptions
) -> None:
    """Make a model that Kaldi trained on <data>'s features into one of ours.

    It takes final.mdl and any final.mat and final.alimdl. With ali.*.gz, <exp> also serves as an
    alignment directory. Phone 1 must be background and phone 2 seizure.
    e.g.: steps/import_kaldi_model.sh data/train data/lang ../s5/exp/tri2b exp/tri2b
    """
    if exp.resolve() == kaldi_dir.resolve():
        raise IctusError(f"{exp}: is Kaldi's own directory; name another for the copy")
    features, archives = FeatureSet(data), sorted(kaldi_dir.glob("ali.*.gz"))
    _require_same_cmvn(kaldi_dir, features)
    model, projection = directory.read_acoustic_model(kaldi_dir, features.dim)
    adapts = (kaldi_dir / directory.FIRST_PASS_MODEL).is_file()

    def copy(stage: Stage) -> None:
        directory.write_acoustic_model(stage.output, model.transitions, model.gmms, projection)
        if adapts:
            name = directory.FIRST_PASS_MODEL
            copy_model(kaldi_dir / name, stage.output / name)
        if archives:
            with ArkWriter(stage.output / "ali.1.ark", stage.out_dir / "ali.1.ark") as ark:
                for archive in archives:
                    for key, ids in read_ark(archive):
                        ark.write(key, ids)
            write_table(stage.output / ALIGNMENTS, ark.entries)
            write_json(stage.output / FRONT_END_FILE, features.front_end.to_dict())

    system = "sat" if adapts else "mono" if projection.matrix is None else "lda_mllt"
    names = (directory.MODEL, directory.FIRST_PASS_MODEL, MATRIX)
    inputs = [*(kaldi_dir / name for name in names), *archives]
    directory.train_stage(system, features, lang, exp, options, Runner(), copy, inputs)
