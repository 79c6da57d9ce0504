import os
import subprocess

import pytest

from tests.support import DUALEH, dualeh, needs

RUN = ["run", "--tx", "native", "--slots", "100"]


@needs("cc")
@pytest.mark.slow
def test_parallel_first_runs_share_one_build_that_is_then_reused(tmp_path):
    environment = os.environ | {"DUALEH_CACHE": str(tmp_path)}
    runs = [
        subprocess.Popen([DUALEH, *RUN], env=environment, stdout=subprocess.PIPE) for _ in "abc"
    ]
    outputs = {run.communicate()[0] for run in runs}
    assert ([run.returncode for run in runs], len(outputs)) == ([0, 0, 0], 1)
    (program,) = tmp_path.glob("*/*")
    built = program.stat().st_mtime_ns
    dualeh(*RUN, env=environment)
    assert program.stat().st_mtime_ns == built


def test_without_a_compiler_the_message_says_what_to_install(tmp_path):
    done = dualeh(*RUN, env={"PATH": str(tmp_path), "DUALEH_CACHE": str(tmp_path)}, status=2)
    assert "apt install gcc" in done.stderr
    assert "pip install 'dualeh[zig]'" in done.stderr


@needs("cc")
@pytest.mark.slow
def test_a_warning_stops_our_tests_build_but_not_a_users(tmp_path):
    (tmp_path / "noisy.h").write_text("static int never_used;\n")
    ours = os.environ | {"DUALEH_CACHE": str(tmp_path), "CC": f"cc -include {tmp_path}/noisy.h"}
    assert "never_used" in dualeh(*RUN, env=ours, status=2).stderr
    dualeh(*RUN, env=ours | {"DUALEH_WERROR": ""})
