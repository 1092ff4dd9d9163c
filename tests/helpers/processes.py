"""For what can be seen only in a process that nothing else has touched."""

import subprocess
import sys
import textwrap


def in_a_new_process(code, **options):
    """What the code prints. It must succeed."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True, timeout=200, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
