import pytest

from streamer.errors import InputError
from streamer.lsl.metadata import parse


def xml(desc, count=2):
    return f"<info><name>Cap</name><channel_count>{count}</channel_count><desc>{desc}</desc></info>"


def test_a_foreign_stream_gives_what_it_has():
    first = "<channel><label>Fp1</label><unit>volts</unit><type>EEG</type></channel>"
    found = parse(xml(f"<channels>{first}<channel><name>O1</name></channel></channels>"))
    assert (found.labels, found.units, found.types) == (("Fp1", "O1"), ("volts", ""), ("EEG", ""))
    assert (found.sfreq, found.replay) == (0, None)


def test_labels_that_do_not_match_the_channel_count_are_not_guessed_at():
    assert parse(xml("<channels><channel><label>Fp1</label></channel></channels>")).labels == ("", "")


@pytest.mark.parametrize(
    "text", ["<info>", xml("", count="many"), xml("", count=-1), xml("<eegwatch><speed>x</speed></eegwatch>")]
)
def test_a_damaged_description_is_bad_input(text):
    with pytest.raises(InputError, match="description cannot be read"):
        parse(text)
