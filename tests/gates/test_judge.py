import subprocess
import sys

PROGRAM = """
import sys
from shallowrs.gates.judge import judge

def ask(trials):
    print(sorted(judge.failed(trials)), "great_expectations" in sys.modules)

with judge.apart():
    judge.summon()
    process = judge._process
    ask({"low": (0.99, 1, 2), "least": (1, 1, 2), "null": (None, None, None), "été\\\\n": (3, None, 2)})
    ask({"low": (1.5, 1, 2)})
    process.kill()
    ask({"low": (0.99, 1, 2), "least": (1, 1, 2)})
print(process.poll() is not None)
"""


def test_gates_are_judged_in_another_process_and_here_if_that_dies():
    lines = subprocess.check_output([sys.executable, "-X", "utf8", "-c", PROGRAM], encoding="utf-8").splitlines()
    assert lines == [r"['low', 'null', 'été\\n'] False", "[] False", "['low'] True", "True"]
