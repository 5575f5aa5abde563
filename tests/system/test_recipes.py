"""The shell examples of docs/guide/recipes.md run, and each prints something."""

import os
import re
import shutil
import subprocess
import sys


def test_every_recipe_runs(sample_data, tmp_path):
    shutil.copytree(sample_data, tmp_path, dirs_exist_ok=True)
    setup, *recipes = re.findall(r"```sh\n(.*?)```", (sample_data.parent / "docs/guide/recipes.md").read_text(), re.S)
    environment = os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}
    assert recipes
    for recipe in [setup, *recipes]:
        command = ["bash", "-euo", "pipefail", "-c", recipe]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stderr, bool(done.stdout)) == (0, "", recipe is not setup), recipe
