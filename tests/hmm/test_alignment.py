"""Alignment, the tree of states and occupancies, on frames drawn from known Gaussians."""

import itertools

import numpy as np
import pytest

import kaldi_peer
from ictus.hmm.alignment import ViterbiAligner
from ictus.hmm.gmm import GmmSet
from ictus.hmm.model_file import GmmHmm, write_topology, write_tree
from ictus.hmm.occupancy import report_occupancy
from ictus.hmm.state_tree import Sample, StateTree
from ictus.hmm.transitions import TransitionModel, ergodic_topology, make_topology

PUBLISHED = TransitionModel.monophone(make_topology(2, 4, backward_arcs=True))
# Pdf p emits about 10 p.
MODEL = GmmHmm(
    PUBLISHED,
    GmmSet.from_moments([1] * 8, np.ones(8), 10.0 * np.arange(8)[:, None], np.ones((8, 1))),
)


def aligned(pdfs, phones, whole_head=False, sure_channels=1.0):
    feats = 10 * np.array(pdfs, np.float32)[..., None]
    aligner = ViterbiAligner(MODEL, 1.0, sure_channels)
    return aligner.align(np.array(phones, np.int8), feats, whole_head)


def is_a_path(model, ids):
    steps = [model.transitions[number] for number in ids]
    return all(
        after.state == 0 if one.is_exit else (after.phone, after.state) == (one.phone, one.target)
        for one, after in itertools.pairwise(steps)
    )


@pytest.mark.parametrize("pdf", range(8))
def test_a_run_that_the_edges_cut_stays_in_the_state_that_fits(pdf):
    ids = aligned([[pdf] * 20], [[1 + pdf // 4] * 20])
    assert PUBLISHED.id_to_pdf[ids].tolist() == [[pdf] * 20]


def test_a_change_of_class_passes_through_the_states_as_kaldi_needs():
    phones = [1] * 10 + [2] * 10 + [1] * 10
    (ids,) = aligned([[1] * 10 + [5] * 10 + [1] * 10], [phones])
    assert PUBLISHED.id_to_phone[ids].tolist() == phones
    assert is_a_path(PUBLISHED, ids)


def test_a_run_too_short_for_its_states_still_gives_a_path():
    (ids,) = aligned([[0] * 21], [[1] * 10 + [2] + [1] * 10])
    assert is_a_path(PUBLISHED, ids)


def test_within_a_whole_head_seizure_only_the_channels_that_seize_are_aligned_to_it():
    quiet, seizing, late = [1] * 40, [5] * 40, [0, 1, 2, 3] * 5 + [4] * 20
    pdfs, labels = [quiet, seizing, late, quiet], [[2] * 40] * 4
    phones = PUBLISHED.id_to_phone[aligned(pdfs, labels, True, 0.25)]
    assert phones.tolist() == [[1] * 40, [2] * 40, [1] * 20 + [2] * 20, [1] * 40]
    for whole_head, sure in ((True, 1), (False, 0.25)):  # a channel's own label always binds
        assert (PUBLISHED.id_to_phone[aligned(pdfs, labels, whole_head, sure)] == 2).all()


def test_a_labelled_seizure_never_leaves_every_channel():
    phones = PUBLISHED.id_to_phone[aligned([[1] * 20, [3] * 20], [[2] * 20] * 2, True, 0)]
    assert sorted(phones.tolist()) == [[1] * 20, [2] * 20]


def test_the_tree_finds_the_clusters_that_its_questions_can_tell_apart():
    rng = np.random.default_rng(0)
    clusters = np.arange(4800) % 6  # four of background, two of seizure
    feats = np.eye(6, dtype=np.float32)[clusters] * 6 + rng.normal(size=(4800, 6)).astype("f4")
    topics = np.column_stack([rng.normal(size=4800), clusters % 2, clusters // 2]).astype("f4")
    sample = Sample(feats, topics, 1 + (clusters >= 4).astype(np.int32))
    tree = StateTree.grow(sample, 6)
    model = tree.transition_model()
    assert [model.num_states(phone) for phone in model.phones] == [4, 2]
    assert len(set(zip(clusters, sample.phones, tree.states_of(sample), strict=True))) == 6
    assert all(split.topic > 0 for split in tree.splits)
    few = Sample(*(part[:30] for part in sample))
    assert len(StateTree.grow(few, 6).phones) == 2  # too few frames to split


def test_kaldi_builds_the_same_tree_and_transitions_from_a_trees_topology(tmp_path):
    ours = TransitionModel.monophone(ergodic_topology([5, 3]))
    write_topology(tmp_path / "topo", ours.topology)
    write_tree(tmp_path / "tree", ours)
    theirs, tree = kaldi_peer.transition_model(tmp_path / "topo")
    assert theirs.transition_id_to_pdf_array()[1:] == ours.id_to_pdf[1:].tolist()
    assert all(theirs.is_final(number) == one.is_exit for number, one in ours.transitions.items())
    tree.write(False, str(tmp_path / "kaldi_tree"))
    assert (tmp_path / "tree").read_text() == (tmp_path / "kaldi_tree").read_text()


def test_any_sequence_of_a_trees_states_has_its_ids():
    model = TransitionModel.monophone(ergodic_topology([3, 2]))
    phones, states = np.array([[1, 1, 1, 2, 2, 2, 1]]), np.array([[2, 0, 1, 0, 1, 1, 0]])
    (ids,) = model.ids_along(phones, states)
    assert model.id_to_pdf[ids].tolist() == [2, 0, 1, 3, 4, 4, 0]
    assert is_a_path(model, ids)


def test_only_a_starved_state_is_warned_of(capsys):
    table = report_occupancy(PUBLISHED, np.array([900, 500, 400, 200, 100, 100, 100, 100]))
    assert "bckg 3 3 200 0.1000" in table
    assert "starved" not in capsys.readouterr().err
    report_occupancy(PUBLISHED, np.array([9000, 5000, 40, 2000, 100, 100, 100, 100]))
    assert "starved: bckg state 2 (40 of 16,040 frames);" in capsys.readouterr().err
