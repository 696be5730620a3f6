"""Spilling on three hosts, of which one is lost."""

from tests.cluster.hosts import three_hosts


def test_each_host_spills_and_the_search_recovers_and_leaves_no_file(tmp_path):
    files = tmp_path / "files"
    settings = {"workers": 3, "max_memory": 155 * 2**20, "spill": files}
    settings |= {"checkpoint": tmp_path / "saved", "checkpoint_every": 1}
    with three_hosts() as hosts, hosts.driving("fischer-11", 100, **settings) as driver:
        driver.await_pause()
        assert len({path.parent for path in files.glob("*/nodes-*")}) == 3
        hosts.power_off(2)
        driver.go_on()
        outcome = driver.outcome()
    counts = outcome["counts"]
    assert (outcome["end"], counts["visited"], counts["stored"]) == ("complete", *[837_949] * 2)
    assert len(outcome["recoveries"]) == 1
    assert outcome["disk_read"]
    assert not any(files.iterdir())
