"""What `status` expects of a cron line is what Prefect's own scheduler does with it."""

import asyncio
from datetime import UTC, datetime

import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from prefect.server.schemas.schedules import CronSchedule

from shallowrs.specs.cron import check_cron, next_time, spelt_out

START = datetime(2027, 3, 25, tzinfo=UTC)
FIELDS = (
    ("0", "30", "*/20", "5/25", "10-12"),
    ("*", "2", "6", "*/9", "1-3"),
    ("*", "*/2", "*/1", "1-31", "L", "1,L", "13", "31", "5/10"),
    ("*", "*/5", "mar,oct", "2"),
    ("*", "1", "7", "*/2", "0-6", "5-7", "MON-FRI", "5L", "7L", "2#2", "1#1,5L", "3,5L"),
)


def ours(line, zone="UTC", start=START, count=8):
    times = [start]
    for _ in range(count):
        times.append(next_time(line, zone, times[-1]))
    return times[1:]


@given(
    st.tuples(*map(st.sampled_from, FIELDS)).map(" ".join),
    st.sampled_from(("UTC", "Europe/Paris", "Australia/Brisbane")),
    st.sampled_from((START, datetime(2027, 10, 30, 23, tzinfo=UTC))),
)
@example("0 6 * * 5L", "UTC", START)
@example("0 6 */2 * 1", "UTC", START)
@example("0 6 31 2 1", "UTC", START)
@example("30 2 * * *", "Europe/Paris", START)  # the hour that is skipped
@example("30 * * * *", "Europe/Paris", datetime(2027, 10, 30, 23, tzinfo=UTC))  # and the one that comes twice
def test_prefect_runs_a_line_when_status_expects_it(line, zone, start):
    try:
        check_cron(line)
    except ValueError:
        assume(False)
    schedules = [CronSchedule(cron=part, timezone=zone) for part in spelt_out(line)]
    times = {time.astimezone(UTC) for each in schedules for time in asyncio.run(each.get_dates(n=9, start=start))}
    assert sorted(times - {start})[:8] == ours(line, zone, start)


def test_the_days_are_those_of_the_calendar():
    assert [f"{time:%d %b}" for time in ours("0 6 * * 5L", count=2)] == ["26 Mar", "30 Apr"]
    assert [time.day for time in ours("0 6 */2 * 1")] == [25, 27, 29, 31, 1, 3, 5, 7]


@pytest.mark.parametrize("line", ["0 6 LW * *", "0 6 31 2 *", "0 6 * *", "@daily", "H 6 * * *"])
def test_a_line_that_would_never_run_is_refused(line):
    with pytest.raises(ValueError, match=line.split()[0]):
        check_cron(line)
