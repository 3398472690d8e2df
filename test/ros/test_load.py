"""When a node thins its output, and what it says of lateness and loss."""

from sinsgps_ros.ros.nodes.load import Load


def test_output_is_thinned_until_the_node_is_current_and_the_report_then_fades():
    load = Load(0.2)
    for count, age, shedding in [(400, 0.1, False), (500, 0.3, True), (600, 0.15, True), (700, 0.05, False)]:
        load.observe(count, age, False)
        assert load.shedding == shedding
    assert "0.3 s late, so output is thinned" in load.report(0)["late"]
    assert [bool(load.report(0)) for _ in range(5)] == [True] * 4 + [False]


def test_a_paced_replay_is_never_thinned_however_slow():
    load = Load(0.2)
    for step in range(1, 100):
        load.observe(step * 64, 3.0, step % 3 == 0)
        assert not load.shedding
    assert "3.0 s late" in load.report(0)["late"]


def test_a_silent_imu_is_not_late_and_a_stray_loss_is_no_fault():
    load = Load(0.2)
    load.observe(1000, 0.0, True)
    load.observe(1000, 50.0, False)
    assert load.report(1) == {}
    assert "lost 700 of the last 1700" in load.report(700)["lost"]
