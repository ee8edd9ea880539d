"""Classifiers on TF-IDF, learnt from reports that someone has sorted."""

import re
from collections.abc import Sequence
from typing import Literal

from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.naive_bayes import MultinomialNB
from sklearn.svm import LinearSVC

from ictus.tasks.triage.rules import words

_ENDING = re.compile(r"(?<=[a-z]{3})(?:ing|ed|es|e|s)\b")


def _stems(text: str) -> str:
    return _ENDING.sub("", words(text))


def learned_scores(
    method: Literal["bayes", "svm"],
    positive: Sequence[str],
    negative: Sequence[str],
    texts: Sequence[str],
) -> list[float]:
    """Log-odds, or distances from the margin's middle. Above 0, a text is taken to be positive."""
    # Runs of three words are what lets a linear model see "no electrographic seizures".
    tfidf = TfidfVectorizer(
        preprocessor=_stems, token_pattern=r"\w+", ngram_range=(1, 3), sublinear_tf=True
    )
    known, labels = tfidf.fit_transform([*positive, *negative]), [1] * len(positive)
    labels += [0] * len(negative)
    if method == "svm":
        svm = LinearSVC(class_weight="balanced", random_state=0).fit(known, labels)
        return svm.decision_function(tfidf.transform(texts)).tolist()
    # Seizure reports are the few, and unweighted their words would drown in the smoothing.
    weights = [len(labels) / (len(positive) if label else len(negative)) for label in labels]
    bayes = MultinomialNB().fit(known, labels, weights)
    joint = bayes.predict_joint_log_proba(tfidf.transform(texts))
    return (joint[:, 1] - joint[:, 0]).tolist()
