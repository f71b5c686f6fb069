import gc
import importlib.util

import pytest

if importlib.util.find_spec("rclpy") is None:
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture(scope="session")
def ros():
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    gc.freeze()  # a full collection would hold up the bench's streams of messages
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    yield
    rclpy.shutdown()


@pytest.fixture
def bench(ros, tmp_path):
    from support.bench import Bench

    bench = Bench(tmp_path)
    yield bench
    bench.close()
