"""A pytest plugin for CI, where a test that skips for want of a browser or an oracle has failed."""

import re

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    skipped = report.skipped and isinstance(report.longrepr, tuple)
    if skipped and re.search("chrom|browser|selenium|szcore", report.longrepr[2], re.IGNORECASE):
        report.outcome, report.longrepr = "failed", f"CI must run this test: {report.longrepr[2]}"
    return report
