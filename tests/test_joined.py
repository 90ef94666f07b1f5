"""Any part of a run, read through its blocks, is that part of the whole run split."""

from hypothesis import given
from hypothesis import strategies as st

from ledger.calendar import HOUR
from ledger.joined import Joined
from ledger.meter import Channel, Run, is_whole

VALUES = st.lists(st.sampled_from(["", "0", "-12.5", "7" * 150]), min_size=1, max_size=60)


@given(VALUES, st.data())
def test_a_part_is_the_same_as_in_the_whole_and_no_blank_in_it_is_overlooked(values, data):
    joined = Joined(",".join(values))
    first = data.draw(st.integers(0, len(values) - 1))
    stop = data.draw(st.integers(first + 1, len(values)))
    assert (len(joined), joined.between(first, stop)) == (len(values), values[first:stop])
    assert joined.may_have_blanks(first, stop) or "" not in values[first:stop]


@given(
    st.lists(
        st.tuples(
            st.integers(0, 30),
            st.sampled_from([15, 30, 60]),
            st.lists(st.sampled_from(["1", "1", "1", ""]), min_size=1, max_size=9),
        ),
        max_size=4,
    )
)
def test_the_hours_that_runs_leave_out_are_those_whose_standing_readings_are_not_whole(runs):
    packed = [Run(n * minutes, minutes, ",".join(kw), "1+1", "") for n, minutes, kw in runs]
    channel = Channel([(position, [run]) for position, run in enumerate(packed, 1)])
    hours = range(HOUR, 9 * HOUR, HOUR)
    by_hour = zip(hours, channel.by_hour(hours), strict=True)
    assert channel.incomplete(hours) == [hour for hour, own in by_hour if not is_whole(own)]
