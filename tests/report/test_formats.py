import pytest

from feedermarket.tasks.report import formats


@pytest.mark.parametrize(
    ("value", "currency", "text"),
    [
        (1234567.891, "USD", "+1,234,567.89"),
        (-0.006, "USD", "−0.01"),
        (-0.004, "USD", "0.00"),
        (-1234.6, "JPY", "−1,235"),
        (0.25, "JPY", "+0.25"),
        (0.0, "JPY", "0"),
        (None, "USD", "n/a"),
    ],
)
def test_a_change_shows_its_sign_only_where_it_has_one(value, currency, text):
    assert formats.change(value, currency) == text


@pytest.mark.parametrize(
    ("part", "text"), [(0, "0%"), (1, "under 0.1%"), (4380, "50%"), (8759, "over 99.9%"), (8760, "100%")]
)
def test_a_share_never_rounds_to_all_or_nothing(part, text):
    assert formats.percent(part, 8760) == text


def test_shortened_names_keep_the_number_that_tells_them_apart():
    assert [formats.shorten(f"transformer_{number}", 10) for number in (11, 12)] == [
        "transf…_11",
        "transf…_12",
    ]
