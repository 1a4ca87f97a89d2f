import os
import signal

from hypothesis import HealthCheck, settings

# Two test workers, brokers and monitors share few cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Under `nohup`, monitors would inherit an ignored SIGHUP. They do not inherit a handler.
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
