import json

import ictus
from edf_bytes import head, stamps, write
from ictus.cli.main import main


def test_a_label_file_is_shown_row_by_row(tmp_path, capsys):
    path = tmp_path / "night.csv"
    path.write_text("start,end,label\n100,130,seizure\n")
    assert main(["inspect", str(path), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts == ictus.inspect(path) and facts["recordings"][0]["seizures"] == [[100, 130]]
    assert main(["inspect", str(path)]) == 0
    assert "1 seizure(s), 30 s" in capsys.readouterr().out


def test_a_recording_s_notes_are_shown_only_when_asked_for(tmp_path, capsys):
    notes = stamps(range(4))
    notes[1] += b"+1\x152\x14seizure\x14\0"
    path = str(write(tmp_path / "night.edf", head(), notes=notes))
    assert main(["inspect", path]) == 0 and "seizure" not in capsys.readouterr().out
    assert main(["inspect", path, "--labels"]) == 0 and "1 seizure(s)" in capsys.readouterr().out
