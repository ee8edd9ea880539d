"""All shell must run on macOS, with bash 3.2 and BSD's tools. CI has neither, so it is read."""

import re

import pytest

from job_tasks import ROOT

PLACES = ("*.sh", "utils/ictus", "egs/*/*.sh", "egs/*/local/*.sh")
PLACES += tuple(f"{folder}/*.sh" for folder in ("benchmarks", "local", "steps", "tests", "utils"))
SCRIPTS = {path: path.read_text() for place in PLACES for path in sorted(ROOT.glob(place))}
OPTIONS = r"(?: -\S+)* -[a-zA-Z]*"
# What is wrong: a pattern, and a line that it must catch.
RULES = {
    "bash 4 builtin": (r"\b(mapfile|readarray|coproc|compopt)\b", "mapfile -t a <f"),
    "bash 4 attribute": (rf"\b(declare|local|typeset){OPTIONS}[Agnlu]", "local -A seen"),
    "bash 4 option": (
        rf"\b(globstar|lastpipe|inherit_errexit|wait -n|read{OPTIONS}[Ni]\b)",
        "shopt -s globstar",
    ),
    "bash 4 expansion": (r"\$\{\w+(\[.\])?(,|\^|@\w|:\d*: ?-\d)|\[-\d+\]", "echo ${a,,}"),
    "bash 4 operator": (r"\|&|&>>|;;?&|\[\[ (! )?-v |\{\w+\}[<>]|%\(.*\)T", "a |& b"),
    "bash 4 range": (r"\{0\d+\.\.|\{\w+\.\.\w+\.\.", "echo {01..10}"),
    "bash 4 variable": (r"\b(BASHPID|EPOCHSECONDS|EPOCHREALTIME|SRANDOM)\b", "echo $BASHPID"),
    "set -e ignores a failing subshell in 3.2": (r"^\s*\((?!\().*\)\s*$", "(check a)"),
    "3.2 sources nothing from a pipe": (r"(^|\s)(\.|source) <\(", ". <(a)"),
    "GNU program": (
        r"(^|[|;&(]|\bthen|\bdo)\s*(nproc|timeout|tac|realpath|shuf|(md5|sha\d+)sum|setsid|stat)\b",
        "n=$(nproc)",
    ),
    "GNU option": (
        rf"\b(sed{OPTIONS}[irz]|grep{OPTIONS}P|readlink{OPTIONS}[fem]|date{OPTIONS}[dI]"
        rf"|(cp|mv|ln){OPTIONS}[Ttu]|ln{OPTIONS}r|du{OPTIONS}b|xargs{OPTIONS}[rd]|head -[nc] -\d"
        r"|find .* -(printf|regextype))\b",
        "sed -i s/a/b/ f",
    ),
    "GNU long option": (
        r"\b(cat|chmod|cp|cut|date|head|ln|ls|mkdir|mktemp|mv|rm|sed|tail|tr|wc)( -\w+)* --\w",
        "rm -r --force a",
    ),
    "GNU regular expression": (r"\bsed .*\\[+?|sSwWb]", r"sed 's/a\+//'"),
    "BSD's seq counts down to 0": (r"\bseq \S+\)", 'for n in $(seq "$n"); do'),
}


def code(text):
    lines = (re.sub(r"(^|\s)#.*", "", line) for line in text.splitlines())
    return list(enumerate(lines, 1))


def is_never_empty(array, everything):
    """Each assignment starts with a word that cannot vanish, or something checks the length."""
    if array.isupper() or re.search(rf"\(\(\$\{{#{array}\[@\]\}}", everything):
        return True
    firsts = re.findall(rf"(?<!\w){array}=\(\s*(.{{0,30}})", everything)
    may_vanish = r"\)|\$|\"\$(@|\{\w+\[@\])"
    is_read = re.search(rf"read{OPTIONS}a {array}\b", everything)
    return bool(firsts) and not is_read and not any(re.match(may_vanish, one) for one in firsts)


def faults(text, everything):
    for number, line in code(text):
        yield from ((number, why) for why, (rule, _) in RULES.items() if re.search(rule, line))
        unguarded = re.sub(r'\$\{(\w+)\[[@*]\]\+"\$\{\1\[[@*]\][^}]*\}"\}', "", line)
        for array in re.findall(r"\$\{(\w+)\[[@*]\](?!:?-)", unguarded):
            if not is_never_empty(array, everything):
                yield number, f"before bash 4.4, set -u stops at ${{{array}[@]}} if that is empty"


def test_no_script_needs_a_new_bash_or_gnus_tools():
    everything = "\n".join(line for text in SCRIPTS.values() for _, line in code(text))
    found = [
        f"{path.relative_to(ROOT)}:{number}: {why}"
        for path, text in SCRIPTS.items()
        for number, why in faults(text, everything)
    ]
    assert len(SCRIPTS) > 50 and not found, "\n".join(found)


@pytest.mark.parametrize(
    "text",
    [
        *(example for _, example in RULES.values()),
        'read -ra options <<<"$words"; run "${options[@]}"',
        'layers=(); run "${layers[@]}"',
        'copy=("${other[@]}"); run "${copy[*]}"',
    ],
)
def test_the_rules_catch_what_they_should(text):
    assert list(faults(text, text))
