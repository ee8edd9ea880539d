"""Our models and graphs as objects of kaldi-hmm-gmm, which is Kaldi's own C++."""

import kaldi_hmm_gmm as khg
import kaldifst


def transition_model(topo):
    """The transition model and tree for a topo file."""
    topology = khg.HmmTopology()
    topology.read(topo.read_text())
    tree = khg.monophone_context_dependency([1, 2], topology.get_phone_to_num_pdf_classes())
    return khg.TransitionModel(tree, topology), tree


def acoustic_model(gmms):
    model = khg.AmDiagGmm()
    for own in map(gmms.gaussians_of, range(gmms.num_pdfs)):
        gmm = khg.DiagGmm(own.stop - own.start, gmms.dim)
        gmm.set_weights(gmms.weights[own])
        gmm.set_invvars_and_means(gmms.inv_vars[own], gmms.means[own].astype("f4"))
        gmm.compute_gconsts()
        model.add_pdf(gmm)
    return model


def read_fst(path):
    return kaldifst.StdVectorFst.read(str(path))


def decode(hclg, model, transitions, feats, scale, lattice_beam=1.0):
    """The best path's transition-ids, by the decoder of gmm-latgen-faster."""
    config = khg.LatticeFasterDecoderConfig(beam=13.0, max_active=7000, lattice_beam=lattice_beam)
    scores = khg.DecodableAmDiagGmmScaled(model, transitions, feats, scale)
    decoder = khg.LatticeFasterDecoder(hclg, config)
    return khg.decode_utterance_lattice_faster(decoder, scores, transitions, "utterance", True)[1]


def training_graph(lang, words):
    transitions, tree = transition_model(lang / "topo")
    options = khg.TrainingGraphCompilerOptions()
    compiler = khg.TrainingGraphCompiler(transitions, tree, read_fst(lang / "L.fst"), [], options)
    return compiler.compile_graph_from_text(words)


def align(graph, model, transitions, feats, scale):
    """Transition-ids, as gmm-align-compiled finds them with train_mono.sh's beams."""
    scores = khg.DecodableAmDiagGmmScaled(model, transitions, feats, scale)
    config = khg.AlignConfig(beam=10, retry_beam=40)
    return khg.align_utterance_wrapper(config, "utterance", scale, graph, scores, 0, 0, 0, 0, 0)[5]


def accumulate(model, feats, pdfs):
    stats = khg.AccumAmDiagGmm()
    stats.init(model, khg.GmmUpdateFlags.kGmmAll)
    for frame, pdf in zip(feats, pdfs, strict=True):
        stats.accumulate_for_gmm(model, frame, pdf, 1.0)
    return stats
